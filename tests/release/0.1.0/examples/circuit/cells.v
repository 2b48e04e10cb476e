// Simulation models of the cells in cells.lib.
//     iverilog -o sim counter_tb.v counter.v cells.v && vvp sim

module NAND2 (input A, B, output Y);
  nand (Y, A, B);
endmodule

module NOR2 (input A, B, output Y);
  nor (Y, A, B);
endmodule

module XOR2 (input A, B, output Y);
  xor (Y, A, B);
endmodule

module MUX2 (input A, B, S, output Y);
  assign Y = S ? B : A;
endmodule

module DFFR (input CK, RN, D, output reg Q, output QN);
  always @(posedge CK or negedge RN)
    if (!RN) Q <= 1'b0;
    else Q <= D;
  assign QN = ~Q;
endmodule
