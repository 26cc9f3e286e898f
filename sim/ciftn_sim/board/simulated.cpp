// Runs a board's top level, and joins its two serial lines to a pseudo-terminal, bit by bit.
// The arguments are that terminal's descriptor and the clocks of a bit. It ends when its input does.

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>
#include <deque>

#include "Vtop.h"
#include "verilated.h"

double sc_time_stamp() { return 0; }

namespace {

constexpr int FRAME_BITS = 10;           // a start bit, eight of data, and a stop bit
constexpr int CLOCKS_A_CABLE_CLOCK = 3;  // as on the ULX3S
constexpr int RESET_CLOCKS = 16, CLOCKS_A_POLL = 256;

// The host's UART.
class Uart {
    const int clocks_per_bit;
    int sending_clocks = 0, receiving_clocks = -1;
    unsigned received = 0;

  public:
    std::deque<uint8_t> to_board, to_host;

    explicit Uart(int clocks_per_bit) : clocks_per_bit(clocks_per_bit) {}

    bool drive() {
        if (to_board.empty()) return true;
        const unsigned frame = 1u << (FRAME_BITS - 1) | to_board.front() << 1;
        const bool level = frame >> sending_clocks / clocks_per_bit & 1;
        if (++sending_clocks == FRAME_BITS * clocks_per_bit) {
            sending_clocks = 0;
            to_board.pop_front();
        }
        return level;
    }

    void sample(bool level) {
        if (receiving_clocks < 0 && level) return;
        if (++receiving_clocks % clocks_per_bit != clocks_per_bit / 2) return;
        received = received >> 1 | level << (FRAME_BITS - 1);
        if (receiving_clocks / clocks_per_bit < FRAME_BITS - 1) return;
        if (level) to_host.push_back(received >> 1);
        receiving_clocks = -1;
    }
};

// False once the host has gone.
bool serve(int terminal, Uart &uart) {
    uint8_t byte;
    while (uart.to_board.size() < CLOCKS_A_POLL && read(terminal, &byte, 1) == 1)
        uart.to_board.push_back(byte);
    while (!uart.to_host.empty() && write(terminal, &uart.to_host.front(), 1) == 1)
        uart.to_host.pop_front();
    pollfd input{STDIN_FILENO, POLLIN, 0};
    return poll(&input, 1, 0) <= 0;
}

}  // namespace

int main(int, char **argv) {
    const int terminal = atoi(argv[1]);
    fcntl(terminal, F_SETFL, O_NONBLOCK);
    Vtop top;
    top.clocks_per_bit = atoi(argv[2]);
    Uart uart(top.clocks_per_bit);
    for (uint64_t clock = 1; clock % CLOCKS_A_POLL || serve(terminal, uart); clock++) {
        top.rst = clock < RESET_CLOCKS;
        top.uart_rx = uart.drive();
        top.clk = 0;
        top.cable_clk = clock % CLOCKS_A_CABLE_CLOCK == 0;
        top.eval();
        top.clk = 1;
        top.eval();
        uart.sample(top.uart_tx);
    }
}
