// liquid-dsp's flexframe, for modem.py: QPSK with a rate-1/2 code, on 1000-byte packets.
// Arguments: the count of packets, Eb/N0 in dB, and the code's name. It prints the packets that came
// through, the samples, and the receiver's processor seconds.

#include <complex>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <random>
#include <vector>

#include <liquid/liquid.h>

int main(int, char **argv) {
    const int packets = atoi(argv[1]), bytes = 1000;
    flexframegenprops_s props{LIQUID_CRC_32, LIQUID_FEC_NONE, liquid_getopt_str2fec(argv[3]), LIQUID_MODEM_QPSK};
    flexframegen sender = flexframegen_create(&props);
    flexframesync receiver = flexframesync_create(nullptr, nullptr);
    std::mt19937 dice(1);
    std::normal_distribution<float> normal;
    std::uniform_real_distribution<float> within(-1, 1);
    std::vector<unsigned char> payload(bytes);
    double seconds = 0, samples = 0;
    for (int n = 0; n < packets; n++) {
        for (auto &byte : payload) byte = dice();
        flexframegen_assemble(sender, nullptr, payload.data(), bytes);
        std::vector<std::complex<float>> wave(flexframegen_getframelen(sender) + 200);
        flexframegen_write_samples(sender, wave.data(), wave.size());
        double energy = 0;
        for (auto x : wave) energy += std::norm(x);
        // A random phase and a carrier offset of up to 0.5% of the symbol rate, but no clock offset.
        const float sigma = std::sqrt(energy / (8 * bytes) / std::pow(10, atof(argv[2]) / 10) / 2);
        double phase = M_PI * within(dice), step = M_PI * 0.005 * within(dice);
        for (auto &x : wave)
            x = x * std::complex<float>(std::polar(1.0, phase += step)) +
                sigma * std::complex<float>(normal(dice), normal(dice));
        const clock_t start = clock();
        flexframesync_execute(receiver, wave.data(), wave.size());
        seconds += double(clock() - start) / CLOCKS_PER_SEC;
        samples += wave.size();
    }
    printf("%u %.0f %f\n", flexframesync_get_framedatastats(receiver).num_payloads_valid, samples, seconds);
}
