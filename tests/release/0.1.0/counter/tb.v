// Self-checking testbench for counter, written by testgen.
// 5 vectors detect 40 of 40 stuck-at faults; 0 are proved redundant.
//
//     iverilog -o sim THIS_FILE NETLIST && vvp sim
`timescale 1ns / 1ps

module counter_tb;
  parameter SETTLE = 1000;  // longer than the slowest path

  reg [0:3] applied;
  wire [0:3] stimulus = applied;
  wire [0:4] response;
  integer failures = 0;

  counter dut (
    .clock(1'b0),
    .reset_n(stimulus[0]),
    .enable(stimulus[1]),
    .count({response[1], response[0]}),
    .wraps(response[2])
  );

  // Scan in: each flip-flop shows its bit of the vector. No clock runs.
  wire state_0 = stimulus[2];
  initial force dut.low.Q = state_0;
  wire state_1 = ~stimulus[2];
  initial force dut.low.QN = state_1;
  wire state_2 = stimulus[3];
  initial force dut.high.Q = state_2;
  wire state_3 = ~stimulus[3];
  initial force dut.high.QN = state_3;

  // Scan out: what each flip-flop would capture.
  wire step_0 = dut.low.RN & dut.low.D;
  wire step_1 = dut.high.RN & dut.high.D;
  assign response[3] = step_0;
  assign response[4] = step_1;

  task check(input integer vector, input [0:3] inputs, input [0:4] expected);
    begin
      applied = inputs;
      #SETTLE;
      if (response !== expected) begin
        failures = failures + 1;
        if (response[0] !== expected[0])
          $display("vector %0d: %0s should be %b", vector, "count[0]", expected[0]);
        if (response[1] !== expected[1])
          $display("vector %0d: %0s should be %b", vector, "count[1]", expected[1]);
        if (response[2] !== expected[2])
          $display("vector %0d: %0s should be %b", vector, "wraps", expected[2]);
        if (response[3] !== expected[3])
          $display("vector %0d: %0s should be %b", vector, "count[0]~next", expected[3]);
        if (response[4] !== expected[4])
          $display("vector %0d: %0s should be %b", vector, "count[1]~next", expected[4]);
      end
    end
  endtask

  initial begin
    check(0, 4'b1111, 5'b11100);
    check(1, 4'b1100, 5'b00010);
    check(2, 4'b0011, 5'b11000);
    check(3, 4'b1110, 5'b10001);
    check(4, 4'b1001, 5'b01001);
    if (failures != 0) $fatal(1, "FAIL: %0d of 5 vectors", failures);
    else $display("PASS: 5 vectors");
    $finish;
  end
endmodule

// testgen stamp: model 4e78d7e5fba6e5c0, content 20270bf18f478c6a
