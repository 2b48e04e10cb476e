// Self-checking testbench for alu, written by testgen.
// 12 vectors detect 116 of 120 stuck-at faults; 4 are proved redundant.
//
//     iverilog -o sim THIS_FILE NETLIST && vvp sim
`timescale 1ns / 1ps

module alu_tb;
  parameter SETTLE = 1000;  // longer than the slowest path

  reg [0:6] applied;
  wire [0:6] stimulus = applied;
  wire [0:3] response;
  integer failures = 0;

  alu dut (
    .a({stimulus[1], stimulus[0]}),
    .b({stimulus[3], stimulus[2]}),
    .op({stimulus[5], stimulus[4]}),
    .carry_in(stimulus[6]),
    .y({response[1], response[0]}),
    .carry_out(response[2]),
    .zero(response[3])
  );

  task check(input integer vector, input [0:6] inputs, input [0:3] expected);
    begin
      applied = inputs;
      #SETTLE;
      if (response !== expected) begin
        failures = failures + 1;
        if (response[0] !== expected[0])
          $display("vector %0d: %0s should be %b", vector, "y[0]", expected[0]);
        if (response[1] !== expected[1])
          $display("vector %0d: %0s should be %b", vector, "y[1]", expected[1]);
        if (response[2] !== expected[2])
          $display("vector %0d: %0s should be %b", vector, "carry_out", expected[2]);
        if (response[3] !== expected[3])
          $display("vector %0d: %0s should be %b", vector, "zero", expected[3]);
      end
    end
  endtask

  initial begin
    check(0, 7'b0101001, 4'b1010);
    check(1, 7'b1110000, 4'b0011);
    check(2, 7'b0011111, 4'b1110);
    check(3, 7'b1001100, 4'b0001);
    check(4, 7'b1111110, 4'b0011);
    check(5, 7'b0110010, 4'b1100);
    check(6, 7'b0111001, 4'b0110);
    check(7, 7'b1000011, 4'b1000);
    check(8, 7'b1100111, 4'b1110);
    check(9, 7'b0110100, 4'b0001);
    check(10, 7'b1111101, 4'b1110);
    check(11, 7'b0001010, 4'b0100);
    if (failures != 0) $fatal(1, "FAIL: %0d of 12 vectors", failures);
    else $display("PASS: 12 vectors");
    $finish;
  end
endmodule

// testgen stamp: model 996bdf1493a9e736, content f38165effe0f83d9
