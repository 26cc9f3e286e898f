// The compiled bench, for any core: the rules of bench.py, some hundreds of times faster.
// It serves requests on standard input until that closes; bulk.py is the other end.

#include <unistd.h>

#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <vector>

#include "Vtop.h"
#include "verilated.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

double sc_time_stamp() { return 0; }

namespace {

// Shares are out of 65536. A request is followed by the input's data, then its `last` flags.
constexpr uint64_t WAITS_FOR_VALID = 65536;  // as a `stall`; see case.py
struct Request {
    uint64_t in_beats, in_bytes, out_bytes, required, allowed;
    uint64_t seed, idle, stall, redraw, reset_after, hang_clocks, quiet_clocks, stuck_seconds;
};

// A reply is followed by the output's data and flags. The order of Fault is bulk.py's.
enum Fault : uint64_t { NONE, WIDTH, VALID_IN_RESET, UNSTABLE, COMBINATIONAL, HUNG, FINISHED };
struct Reply {
    uint64_t fault, out_beats, first_in, last_in, first_out, last_out;
};

template <typename Top> auto user(Top &top, int) -> decltype(uint64_t(top.m_axis_tuser)) {
    return top.m_axis_tuser;
}
template <typename Top> uint8_t user(Top &, ...) { return 0; }

class Bench {
    Vtop top;
    // If the core has a tuser, it is one more byte of each output beat.
    static constexpr size_t IN = sizeof top.s_axis_tdata, DATA = sizeof top.m_axis_tdata;
    static constexpr size_t OUT = DATA + sizeof(user(top, 0)) / sizeof(uint64_t);
    uint64_t random_state = 0;
#if VM_TRACE
    VerilatedVcdC trace;
    uint64_t picoseconds = 0;
#endif

    struct Outputs {
        uint8_t data[OUT], valid, last, ready;
    };

    uint64_t random() {  // SplitMix64
        uint64_t z = random_state += 0x9e3779b97f4a7c15;
        z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
        z = (z ^ z >> 27) * 0x94d049bb133111eb;
        return z ^ z >> 31;
    }

    Outputs settle(int clock) {
        top.aclk = clock;
        top.eval();
#if VM_TRACE
        trace.dump(picoseconds += 5000);
#endif
        Outputs seen;
        seen.data[OUT - 1] = user(top, 0);
        memcpy(seen.data, &top.m_axis_tdata, DATA);
        seen.valid = top.m_axis_tvalid;
        seen.last = top.m_axis_tlast;
        seen.ready = top.s_axis_tready;
        return seen;
    }

    void drive_garbage() {
        uint64_t words[IN / 8 + 1];
        for (auto &word : words) word = random();
        memcpy(&top.s_axis_tdata, words, IN);
        top.s_axis_tlast = words[IN / 8] >> 63;
    }

    // Reset, send the input, and watch the ports until the case is over or `clocks` pass.
    Reply play(const Request &r, uint64_t clocks) {
        Reply reply{};
        alarm(r.stuck_seconds);  // it ends the process, unless clocks pass and put it off
        out_data.clear();
        out_last.clear();
        top.aresetn = top.s_axis_tvalid = 0;
        drive_garbage();
        if (settle(0).valid) reply.fault = VALID_IN_RESET;
        Outputs before = settle(1);
        top.aresetn = 1;

        uint64_t sent = 0, still = 0;
        bool idle = false, stall = false, offering = false;
        for (uint64_t clock = 1; !reply.fault && clock <= clocks; clock++) {
            if (clock % 1024 == 0) alarm(r.stuck_seconds);
            const uint64_t dice = random();
            if ((dice & 0xffff) < r.redraw) idle = (dice >> 16 & 0xffff) < r.idle;
            if ((dice >> 32 & 0xffff) < r.redraw) stall = (dice >> 48) < r.stall;
            if (r.stall == WAITS_FOR_VALID) stall = !before.valid;
            offering = offering || (!idle && sent < r.in_beats);
            top.s_axis_tvalid = offering;
            top.m_axis_tready = !stall;
            if (offering) {
                memcpy(&top.s_axis_tdata, &in_data[sent * IN], IN);
                top.s_axis_tlast = in_last[sent];
            } else {
                drive_garbage();
            }

            const Outputs now = settle(0);
            if (memcmp(&now, &before, sizeof now)) reply.fault = COMBINATIONAL;
            still++;
            if (offering && now.ready) {
                if (!sent++) reply.first_in = clock;
                reply.last_in = clock;
                offering = still = 0;
            }
            if (now.valid && !stall) {
                if (!reply.out_beats++) reply.first_out = clock;
                reply.last_out = clock;
                out_data.insert(out_data.end(), now.data, now.data + OUT);
                out_last.push_back(now.last);
                still = 0;
            }
            before = settle(1);
            if (now.valid && stall && memcmp(&now, &before, OUT + 2)) reply.fault = UNSTABLE;

            if (Verilated::gotFinish()) reply.fault = FINISHED;

            const bool done = sent == r.in_beats && reply.out_beats >= r.required;
            if (reply.out_beats > r.allowed || (done && !now.valid && still >= r.quiet_clocks)) break;
            if (still >= r.hang_clocks) reply.fault = HUNG;
        }
        return reply;
    }

  public:
    std::vector<uint8_t> in_data, in_last, out_data, out_last;

    explicit Bench(const char *waves) {
#if VM_TRACE
        Verilated::traceEverOn(true);
        top.trace(&trace, 99);
        trace.open(waves);
#endif
    }

    Reply run(const Request &r) {
        if (r.in_bytes != IN || r.out_bytes != OUT) return Reply{WIDTH};
        random_state = r.seed;
        if (r.reset_after) {
            const Reply cut = play(r, r.reset_after);
            if (cut.fault) return cut;
        }
        return play(r, UINT64_MAX);
    }
};

bool fill(std::vector<uint8_t> &bytes, size_t count) {
    bytes.resize(count);
    return fread(bytes.data(), 1, count, stdin) == count;
}

}  // namespace

int main(int argc, char **argv) {
    // Replies get the real standard output, so that a $display in the Verilog cannot spoil them.
    FILE *replies = fdopen(dup(STDOUT_FILENO), "wb");
    dup2(STDERR_FILENO, STDOUT_FILENO);
    signal(SIGALRM, SIG_DFL);
    Verilated::commandArgs(argc, argv);
    Bench bench(argv[1]);
    Request r;
    while (fread(&r, sizeof r, 1, stdin) == 1 && fill(bench.in_data, r.in_beats * r.in_bytes) &&
           fill(bench.in_last, r.in_beats)) {
        const Reply reply = bench.run(r);
        alarm(0);
        fwrite(&reply, sizeof reply, 1, replies);
        fwrite(bench.out_data.data(), r.out_bytes, reply.out_beats, replies);
        fwrite(bench.out_last.data(), 1, reply.out_beats, replies);
        fflush(replies);
    }
}
