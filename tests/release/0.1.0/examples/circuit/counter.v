// A two-bit counter, mapped to the standard cells of cells.lib.
//     testgen circuit counter.v --lib cells.lib -o counter_tb.v

module counter (clock, reset_n, enable, count, wraps);
  input clock, reset_n, enable;
  output [1:0] count;
  output wraps;
  wire [1:0] next;
  wire high_n, carry_n;

  XOR2 flip_low (.A(count[0]), .B(enable), .Y(next[0]));
  NAND2 carry (.A(count[0]), .B(enable), .Y(carry_n));
  MUX2 flip_high (.A(high_n), .B(count[1]), .S(carry_n), .Y(next[1]));
  NOR2 wrap (.A(carry_n), .B(high_n), .Y(wraps));

  DFFR low (.CK(clock), .RN(reset_n), .D(next[0]), .Q(count[0]), .QN());
  DFFR high (.CK(clock), .RN(reset_n), .D(next[1]), .Q(count[1]), .QN(high_n));
endmodule
