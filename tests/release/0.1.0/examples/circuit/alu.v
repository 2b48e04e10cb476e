// A two-bit ALU: add, and, or, xor.
//     testgen circuit alu.v -o alu_tb.v -o alu.html

module full_adder (input a, b, carry_in, output sum, carry_out);
  wire differ = a ^ b;
  assign sum = differ ^ carry_in;
  // The third product is the sort of thing that creeps in. No test can see it missing.
  assign carry_out = a & b | differ & carry_in | a & carry_in;
endmodule

module alu (
  input [1:0] a, b,
  input [1:0] op,
  input carry_in,
  output [1:0] y,
  output carry_out, zero
);
  wire [1:0] sum;
  wire carry;

  full_adder low (a[0], b[0], carry_in, sum[0], carry);
  full_adder high (.a(a[1]), .b(b[1]), .carry_in(carry), .sum(sum[1]), .carry_out(carry_out));

  assign y = op[1] ? (op[0] ? a ^ b : a | b) : (op[0] ? a & b : sum);
  nor (zero, y[1], y[0]);
endmodule
