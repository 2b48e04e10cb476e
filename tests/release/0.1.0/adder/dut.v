// full_adder in gate primitives, written by testgen for its testbenches.
`timescale 1ns / 1ps

module full_adder (
  input a,
  input b,
  input carry_in,
  output sum,
  output carry_out
);
  wire differ;
  wire makes;
  wire passes;

  xor (differ, a, b);
  xor (sum, differ, carry_in);
  and (makes, a, b);
  and (passes, differ, carry_in);
  or (carry_out, makes, passes);
endmodule

// testgen stamp: model d76c4dbd1185b9f1, content b37e897ad4c537e7
