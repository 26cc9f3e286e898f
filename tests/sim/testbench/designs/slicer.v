// A hand-written detector for Nyquist QPSK: a soft bit is the top six bits of its rail.
module slicer (
  input wire clk, rst,
  input wire [4:0] fault,
  input wire [31:0] in_data, input wire in_valid, in_last,
  output reg [15:0] out_data, output reg out_valid, out_last
);
  `include "faults.vh"
  wire [15:0] sliced = {in_data[31:26], 2'b00, in_data[15:11], in_data[10] && fault != WRONG_DATA, 2'b00};
  reg [15:0] held;
  reg [31:0] taken;
  always @(posedge clk) begin
    taken <= rst ? 0 : taken + in_valid;
    if (in_valid) held <= sliced;
    out_data <= fault == HOLDS_ONE ? held : sliced;
    out_valid <= in_valid && !rst && !(fault == STOPS_EARLY && taken >= 5)
      && !(fault == HOLDS_ONE && taken == 0);
    out_last <= in_last;
  end
endmodule
