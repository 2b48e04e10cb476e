// Self-checking testbench for full_adder, written by testgen.
// 5 vectors detect 26 of 26 stuck-at faults; 0 are proved redundant.
//
// Run it on the netlist that `testgen circuit ... -o dut.v` writes:
//     iverilog -o sim THIS_FILE dut.v && vvp sim
`timescale 1ns / 1ps

module full_adder_tb;
  parameter SETTLE = 1000;  // longer than the slowest path

  reg [0:2] applied;
  wire [0:2] stimulus = applied;
  wire [0:1] response;
  integer failures = 0;

  full_adder dut (
    .a(stimulus[0]),
    .b(stimulus[1]),
    .carry_in(stimulus[2]),
    .sum(response[0]),
    .carry_out(response[1])
  );

  task check(input integer vector, input [0:2] inputs, input [0:1] expected);
    begin
      applied = inputs;
      #SETTLE;
      if (response !== expected) begin
        failures = failures + 1;
        if (response[0] !== expected[0])
          $display("vector %0d: %0s should be %b", vector, "sum", expected[0]);
        if (response[1] !== expected[1])
          $display("vector %0d: %0s should be %b", vector, "carry_out", expected[1]);
      end
    end
  endtask

  initial begin
    check(0, 3'b010, 2'b10);
    check(1, 3'b101, 2'b01);
    check(2, 3'b001, 2'b10);
    check(3, 3'b100, 2'b10);
    check(4, 3'b111, 2'b11);
    if (failures != 0) $fatal(1, "FAIL: %0d of 5 vectors", failures);
    else $display("PASS: 5 vectors");
    $finish;
  end
endmodule

// testgen stamp: model 8848f8ca3d49d0ef, content cb0e9ad2da8b4527
