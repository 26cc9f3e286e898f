// Several small designs side by side, so that one simulation serves every scenario.
module rig (
  input wire clk, rst, other_clk,
  input wire [4:0] fault,
  input wire core_rst,    // resets the buried core alone
  input wire [1:0] feed,  // what that core is fed: see below

  input wire [7:0] in_tdata, input wire in_tvalid, in_tlast, in_tuser, in_tkeep,
  output wire in_tready,
  output wire [7:0] out_tdata, output wire out_tvalid, out_tlast, out_tuser, input wire out_tready,

  // On the other clock, with no tlast, and spelt in capitals.
  input wire [7:0] far_in_TDATA, input wire far_in_TVALID, output wire far_in_TREADY,
  output wire [7:0] far_out_TDATA, output wire far_out_TVALID, input wire far_out_TREADY,

  // The hand-written detector, which has no back-pressure.
  input wire [31:0] symbols_data, input wire symbols_valid, symbols_last,
  output wire [15:0] soft_data, output wire soft_valid, soft_last,

  // With tkeep and tstrb.
  input wire [15:0] full_tdata, input wire [1:0] full_tuser, full_tstrb,
  input wire full_tvalid, full_tlast, output wire full_tready,
  output wire [15:0] kept_tdata, output wire [1:0] kept_tkeep, kept_tstrb,
  output wire kept_tvalid, kept_tlast, kept_tid, input wire kept_tready,

  // On a clock that the design makes.
  input wire [7:0] slow_in_tdata, input wire slow_in_tvalid, output wire slow_in_tready,
  output wire [7:0] slow_out_tdata, output wire slow_out_tvalid, input wire slow_out_tready
);
  slice near (
    clk, rst, fault, in_tdata, in_tvalid, in_tlast, in_tuser, in_tready,
    out_tdata, out_tvalid, out_tlast, out_tuser, out_tready);
  slice far (
    other_clk, rst, fault, far_in_TDATA, far_in_TVALID, 1'b0, 1'b0, far_in_TREADY,
    far_out_TDATA, far_out_TVALID, , , far_out_TREADY);
  slicer own (
    clk, rst, fault, symbols_data, symbols_valid, symbols_last, soft_data, soft_valid, soft_last);
  // The same input, as an ADC has it: with no tlast.
  wire [31:0] adc_data = symbols_data;
  wire adc_valid = symbols_valid;
  sparse sparse (
    clk, fault, full_tdata, full_tuser, full_tstrb, full_tvalid, full_tlast, full_tready,
    kept_tdata, kept_tkeep, kept_tstrb, kept_tvalid, kept_tlast, kept_tid, kept_tready);
  reg half_clk = 0;
  always @(posedge clk) half_clk <= !half_clk;
  slice slow (
    half_clk, rst, fault, slow_in_tdata, slow_in_tvalid, 1'b0, 1'b0, slow_in_tready,
    slow_out_tdata, slow_out_tvalid, , , slow_out_tready);

  // Our core, buried: nothing reaches a port, and its reset comes two clocks late. The design feeds
  // it three bursts of 20 beats; or with `feed` 1, such bursts for ever; or with 2, one with no end.
  genvar n;
  generate for (n = 0; n < 1; n = n + 1) begin : lane
    reg [7:0] count;
    reg [1:0] late_rst;
    wire ready;
    wire valid = !rst && (count < 60 || feed != 0);
    always @(posedge clk) count <= rst ? 0 : count + (ready && valid);
    always @(posedge clk) late_rst <= {late_rst[0], rst};
    wire rst_n = !late_rst[1] && !core_rst;
    ciftn_detector core (
      .aclk(clk), .aresetn(rst_n),
      .s_axis_tdata(count * 32'h9e3779b1), .s_axis_tvalid(valid), .s_axis_tready(ready),
      .s_axis_tlast(count % 20 == 19 && feed != 2),
      .m_axis_tdata(), .m_axis_tvalid(), .m_axis_tready(1'b1), .m_axis_tlast());
  end endgenerate
endmodule
