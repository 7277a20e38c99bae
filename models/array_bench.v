// Runs lin_array on the first horizon, and compares every bit with lpcircuit's fixed-point model.
//   iverilog -o bench lin_array.v lin_array_bench.v && vvp bench
module lin_array_bench;
  localparam INTERVALS = @INTERVALS@;
  reg clock = 0, reset = 1, start = 0;
  reg [31:0] outer_iterations = @OUTER@, inner_iterations = @INNER@;
  reg [INTERVALS*@Y@-1:0] y_start, pull, target, ease, lower, upper, give, y_expected;
  reg [INTERVALS*@C@-1:0] lambda_start, lambda_expected;
  reg [INTERVALS*3*@BITS@-1:0] factors;
  wire [INTERVALS*@Y@-1:0] y;
  wire [INTERVALS*@C@-1:0] lambda;
  wire done, overflow;
  integer clocks, failures = 0;

  lin_array array (clock, reset, start, outer_iterations, inner_iterations, y_start, pull, target,
                   ease, lower, upper, give, lambda_start, factors, y, lambda, done, overflow);
  always #1 clock = !clock;

  task run(input overflow_expected);
    begin
      @(negedge clock) {reset, start} = 2'b01;
      @(negedge clock) start = 0;
      for (clocks = 0; !done && clocks < 8 * outer_iterations * (inner_iterations + 2); clocks = clocks + 1)
        @(negedge clock);
      $display("%0d clocks, overflow %b, y %h, lambda %h", clocks, overflow, y, lambda);
      if ({done, overflow, y, lambda} !== {1'b1, overflow_expected, y_expected, lambda_expected})
        failures = failures + 1;
    end
  endtask

  initial begin
@RUNS@    if (failures == 0) $display("PASS: every bit matches the model");
    else $fatal(1, "FAIL: %0d runs differ from the model", failures);
    $finish;
  end
endmodule
