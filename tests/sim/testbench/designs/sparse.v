// Wires that leave bytes out: the input's tuser is the output's tkeep.
module sparse (
  input wire clk,
  input wire [4:0] fault,
  input wire [15:0] in_tdata, input wire [1:0] in_tuser, in_tstrb, input wire in_tvalid, in_tlast,
  output wire in_tready,
  output wire [15:0] out_tdata, output wire [1:0] out_tkeep, out_tstrb,
  output wire out_tvalid, out_tlast, out_tid, input wire out_tready
);
  `include "faults.vh"
  reg flips = 0;
  always @(posedge clk) flips <= !flips;
  assign {in_tready, out_tvalid, out_tlast} = {out_tready, in_tvalid, in_tlast};
  assign out_tkeep = fault == NO_KEEP ? 0 : in_tuser;
  assign out_tstrb = fault == NO_STRB ? 0 : in_tuser & in_tstrb;
  assign out_tid = fault == CHANGES_ID && flips;
  assign out_tdata = {in_tuser[1] ? in_tdata[15:8] : 8'b1x1x1x11, in_tuser[0] ? in_tdata[7:0] : 8'hx};
endmodule
