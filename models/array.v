// The basic hardware module of Lin (1997): five processing elements for each time interval.
//
// A word has @BITS@ bits, of which @FRACTION@ are the fraction. A bus holds its first word in its lowest
// bits, and the first interval's words first. Each link has a handshake: the sender raises `valid`
// and holds its data until the receiver raises `take`.

// Each operator saturates, and says so.
module lin_saturate #(parameter WIDE = @BITS@ + 1) (
    input signed [WIDE-1:0] wide, output signed [@BITS@-1:0] result, output overflow);
  wire [WIDE-@BITS@:0] top = wide[WIDE-1:@BITS@-1];
  assign overflow = |top && !(&top);
  assign result = overflow ? {wide[WIDE-1], {(@BITS@-1){!wide[WIDE-1]}}} : wide[@BITS@-1:0];
endmodule

module lin_add (input signed [@BITS@-1:0] a, b, output signed [@BITS@-1:0] result, output overflow);
  wire signed [@BITS@:0] wide = a + b;
  lin_saturate limit (wide, result, overflow);
endmodule

module lin_subtract (input signed [@BITS@-1:0] a, b, output signed [@BITS@-1:0] result, output overflow);
  wire signed [@BITS@:0] wide = a - b;
  lin_saturate limit (wide, result, overflow);
endmodule

// Rounds halves up.
module lin_multiply (input signed [@BITS@-1:0] a, b, output signed [@BITS@-1:0] result, output overflow);
  localparam signed [2*@BITS@-1:0] HALF = 1 << (@FRACTION@ - 1);
  wire signed [2*@BITS@-1:0] wide = (a * b + HALF) >>> @FRACTION@;
  lin_saturate #(2 * @BITS@) limit (wide, result, overflow);
endmodule

// Rounds toward zero. A divisor below the last bit counts as that.
module lin_divide (input signed [@BITS@-1:0] a, b, output signed [@BITS@-1:0] result, output overflow);
  wire signed [@BITS@+@FRACTION@-1:0] dividend = {a, {@FRACTION@{1'b0}}};
  wire signed [@BITS@+@FRACTION@-1:0] divisor = b > 0 ? b : 1;
  wire signed [@BITS@+@FRACTION@-1:0] wide = dividend / divisor;
  lin_saturate #(@BITS@ + @FRACTION@) limit (wide, result, overflow);
endmodule

@UNITS@
// PE1 linearizes the constraints. Its result stays valid through the whole inner loop.
module lin_pe1 (
    input clock, clear,
    input y_valid, y_next_valid, done_with,
    input [@Y@-1:0] y, y_next, input [3*@BITS@-1:0] factors,
    output fire, overflow, output reg valid,
    output reg [@C@-1:0] defect, output reg [@J@-1:0] jacobian);
  wire [@C@-1:0] new_defect;
  wire [@J@-1:0] new_jacobian;
  lin_unit1 unit (@PORTS1@);
  assign fire = y_valid && y_next_valid && !valid;
  always @(posedge clock) begin
    valid <= !clear && (fire || (valid && !done_with));
    if (fire) {defect, jacobian} <= {new_defect, new_jacobian};
  end
endmodule

// PE2 minimizes the Lagrangian. With the last multipliers, its step goes to PE5 instead of PE3.
module lin_pe2 (
    input clock, clear,
    input jacobian_valid, lambda_valid, lambda_previous_valid, last, input [2:0] take,
    input [@Y@-1:0] y, pull, target, ease, lower, upper, give,
    input [@C@-1:0] lambda, lambda_previous, input [@J@-1:0] jacobian,
    output fire, overflow, output reg [2:0] valid,  // For PE5, the previous PE3, and its own.
    output reg [@Y@-1:0] dy);
  wire [@Y@-1:0] new_dy;
  lin_unit2 unit (@PORTS2@);
  assign fire = jacobian_valid && lambda_valid && lambda_previous_valid && valid == 0;
  always @(posedge clock) begin
    valid <= clear ? 3'b000 : !fire ? valid & ~take : last ? 3'b100 : 3'b011;
    if (fire) dy <= new_dy;
  end
endmodule

// PE3 differentiates the dual function.
module lin_pe3 (
    input clock, clear,
    input dy_valid, dy_next_valid, take,
    input [@Y@-1:0] dy, dy_next, ease, ease_next, input [@C@-1:0] defect, input [@J@-1:0] jacobian,
    output fire, overflow, output reg valid, output reg [@C@-1:0] slope, curvature);
  wire [@C@-1:0] new_slope, new_curvature;
  lin_unit3 unit (@PORTS3@);
  assign fire = dy_valid && dy_next_valid && !valid;
  always @(posedge clock) begin
    valid <= !clear && (fire || (valid && !take));
    if (fire) {slope, curvature} <= {new_slope, new_curvature};
  end
endmodule

// PE4 moves the multipliers, and counts the inner iterations. After the last, it offers the same
// multipliers again, to start the next loop.
module lin_pe4 (
    input clock, clear, start, input [31:0] iterations,
    input slope_valid, input [1:0] take,
    input [@C@-1:0] lambda_start, slope, curvature, input [3*@BITS@-1:0] factors,
    output fire, overflow, last, output reg [1:0] valid,  // For the next PE2, and its own.
    output reg [@C@-1:0] lambda);
  wire [@C@-1:0] new_lambda;
  reg [31:0] count;
  lin_unit4 unit (@PORTS4@);
  assign fire = slope_valid && valid == 0;
  assign last = count == iterations;
  wire again = last && valid == 0;
  always @(posedge clock) begin
    valid <= start ? 2'b11 : clear ? 2'b00 : fire || again ? 2'b11 : valid & ~take;
    count <= clear || again ? 0 : count + fire;
    if (start || fire) lambda <= start ? lambda_start : new_lambda;
  end
endmodule

// PE5 moves the variables, and counts the outer iterations.
module lin_pe5 (
    input clock, clear, start, input [31:0] iterations,
    input dy_valid, input [1:0] take,
    input [@Y@-1:0] y_start, dy, input [3*@BITS@-1:0] factors,
    output fire, overflow, done, output reg [1:0] valid,  // For the previous PE1, and its own.
    output reg [@Y@-1:0] y);
  wire [@Y@-1:0] new_y;
  reg [31:0] count;
  lin_unit5 unit (@PORTS5@);
  assign fire = dy_valid && valid == 0;
  assign done = count == iterations;
  always @(posedge clock) begin
    valid <= start ? 2'b11 : clear ? 2'b00 : fire && count + 1 != iterations ? 2'b11 : valid & ~take;
    count <= clear ? 0 : count + fire;
    if (start || fire) y <= start ? y_start : new_y;
  end
endmodule

// Hold all inputs steady, raise `start` for one clock, and wait for `done`. Both counts must be at
// least 1.
module lin_array #(parameter INTERVALS = @INTERVALS@) (
    input clock, reset, start, input [31:0] outer_iterations, inner_iterations,
    input [INTERVALS*@Y@-1:0] y_start, pull, target, ease, lower, upper, give,
    input [INTERVALS*@C@-1:0] lambda_start, input [INTERVALS*3*@BITS@-1:0] factors,
    output [INTERVALS*@Y@-1:0] y, output [INTERVALS*@C@-1:0] lambda,
    output done, output reg overflow);
  localparam Y = @Y@, C = @C@, J = @J@, F = 3 * @BITS@;
  wire clear = reset || start;
  wire [INTERVALS-1:0] finished, overflowed;

  // Interval i is at i + 1. The places at both ends stand for a neighbor that is always ready.
  wire [Y-1:0] ys [0:INTERVALS+1], dys [0:INTERVALS+1], eases [0:INTERVALS+1];
  wire [C-1:0] lambdas [0:INTERVALS+1];
  wire [5:1] fires [0:INTERVALS+1];
  wire [2:0] dy_valids [0:INTERVALS+1];
  wire [1:0] lambda_valids [0:INTERVALS+1], y_valids [0:INTERVALS+1];
  assign {lambdas[0], ys[INTERVALS+1], dys[INTERVALS+1], eases[INTERVALS+1]} = 0;
  assign {fires[0], fires[INTERVALS+1], lambda_valids[0], y_valids[INTERVALS+1], dy_valids[INTERVALS+1]} = {17{1'b1}};

  genvar i;
  generate for (i = 0; i < INTERVALS; i = i + 1) begin : interval
    wire [5:1] fire, over;
    wire [C-1:0] defect, slope, curvature;
    wire [J-1:0] jacobian;
    wire [F-1:0] own_factors = factors[i*F +: F];
    wire jacobian_valid, slope_valid, last;
    assign fires[i+1] = fire;
    assign eases[i+1] = ease[i*Y +: Y];
    assign y[i*Y +: Y] = ys[i+1];
    assign lambda[i*C +: C] = lambdas[i+1];
    assign overflowed[i] = |(fire & over);

    lin_pe1 pe1 (clock, clear, y_valids[i+1][0], y_valids[i+2][1], fire[2] && last,
                 ys[i+1], ys[i+2], own_factors, fire[1], over[1], jacobian_valid, defect, jacobian);
    lin_pe2 pe2 (clock, clear, jacobian_valid, lambda_valids[i+1][0], lambda_valids[i][1], last,
                 {fire[5], fires[i][3], fire[3]},
                 ys[i+1], pull[i*Y +: Y], target[i*Y +: Y], eases[i+1], lower[i*Y +: Y], upper[i*Y +: Y],
                 give[i*Y +: Y], lambdas[i+1], lambdas[i], jacobian,
                 fire[2], over[2], dy_valids[i+1], dys[i+1]);
    lin_pe3 pe3 (clock, clear, dy_valids[i+1][0], dy_valids[i+2][1], fire[4],
                 dys[i+1], dys[i+2], eases[i+1], eases[i+2], defect, jacobian,
                 fire[3], over[3], slope_valid, slope, curvature);
    lin_pe4 pe4 (clock, clear, start, inner_iterations, slope_valid, {fires[i+2][2], fire[2]},
                 lambda_start[i*C +: C], slope, curvature, own_factors,
                 fire[4], over[4], last, lambda_valids[i+1], lambdas[i+1]);
    lin_pe5 pe5 (clock, clear, start, outer_iterations, dy_valids[i+1][2], {fires[i][1], fire[1]},
                 y_start[i*Y +: Y], dys[i+1], own_factors,
                 fire[5], over[5], finished[i], y_valids[i+1], ys[i+1]);
  end endgenerate

  assign done = &finished;
  always @(posedge clock) overflow <= !clear && (overflow || |overflowed);
endmodule
