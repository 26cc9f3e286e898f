// One register on a stream, which can be told to go wrong. Most faults strike a beat that holds 3.
module slice (
  input wire clk, rst,
  input wire [4:0] fault,
  input wire [7:0] in_tdata, input wire in_tvalid, in_tlast, in_tuser, output wire in_tready,
  output wire [7:0] out_tdata, output wire out_tvalid, out_tlast, out_tuser, input wire out_tready
);
  `include "faults.vh"
  reg [7:0] data = 0;
  reg valid = 0, last = 0, user = 0, stalled = 0, repeated = 0;
  wire [4:0] strikes = valid && data == 3 ? fault : 0;
  wire free = !valid && fault != AWAITS_READY || out_tready;
  wire again = valid && last && (fault == NEVER_STOPS || fault == EXTRA_BEAT && !repeated);

  assign in_tready = fault == UNKNOWN_READY ? 1'bx : free && !again && fault != NEVER_READY;
  assign out_tvalid = valid && !(fault == DROPS_LAST && last) && !(fault == VANISHES && stalled)
    && (fault != GATES_VALID || out_tready);
  assign out_tlast = last ^ (strikes == WRONG_LAST);
  assign out_tuser = user ^ (strikes == WRONG_USER);
  assign out_tdata = strikes == UNKNOWN_DATA ? 8'b0000001x
    : data ^ {strikes == WRONG_DATA || fault == CHANGES && stalled, 7'd0};

  always @(posedge clk) begin
    stalled <= valid && !out_tready;
    if (free && again) repeated <= 1;
    if (free && !again) begin
      valid <= in_tready && (in_tvalid || fault == IGNORES_VALID && in_tlast);
      {data, last, user} <= {in_tdata, in_tlast, in_tuser};
    end
    if (rst && fault != NO_RESET) {valid, stalled, repeated} <= 0;
  end
endmodule
