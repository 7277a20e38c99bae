// An optimal result has the right duals, or says why it has none.
#include <gmock/gmock.h>

#include <cmath>

#include "problem/evaluate.h"
#include "support/circuits.h"
#include "support/problems.h"
#include "testbench/dual_error.h"

namespace lpcircuit::test {
namespace {

TEST(Duals, EqualTheReferencesInBothSenses) {
  for (const char* name : {"board", "wang", "portfolio"}) {
    Problem problem = example(name);
    for (int turn = 0; turn < 2; ++turn) {
      problem.sense = problem.sense == Sense::minimize ? Sense::maximize : Sense::minimize;
      for (Column& column : problem.columns) column.cost = -column.cost;
      for (Entry& entry : problem.quadratic) entry.value = -entry.value;
      for (const Topology topology : both_topologies) {
        SCOPED_TRACE(testing::Message()
                     << name << ", turn " << turn << ", " << to_string(topology));
        CompileOptions options{.topology = topology};
        options.parts.gain = 1e8;
        const Design design = compile(problem, options);
        expect_all_near(simulate(design).duals, design.reference.duals, 1e-3);
      }
    }
  }
}

// The rows alone fix x here, so a weak drive finds it while the multiplier has the wrong sign.
TEST(Duals, OfAQpWithLinearCostsAreRightOrWithheld) {
  const Problem problem = parse_problem(
      "min\n -4 a - 4 b + [ 2 a^2 + 2 b^2 ] / 2\nst\n r: a + b = 2\nbounds\n a free\n b free\nend");
  for (const Topology topology : {Topology::automatic, Topology::resistive})
    expect_all_near(simulate(compile(problem, {.topology = topology})).duals, {-2}, 1e-2);

  const Result weak = simulate(compile(problem, {.cost_drive = 0.5}));
  EXPECT_EQ(weak.status, Status::optimal);
  EXPECT_THAT(weak.duals, testing::IsEmpty());
  EXPECT_THAT(weak.notes, testing::Contains(testing::HasSubstr("gives none")));
}

// The same problem in x + by e_j, which has the same duals.
Problem shifted(Problem problem, size_t j, double by) {
  std::vector<double> shift(problem.columns.size());
  shift[j] = by;
  const std::vector<double> pulls = symmetric_product(problem.quadratic, shift);
  const std::vector<double> moves = activities_at(problem, shift);
  const auto move = [](auto& own, double step) {
    own.lower += step;
    own.upper += step;
  };
  move(problem.columns[j], by);
  for (size_t k = 0; k < pulls.size(); ++k) problem.columns[k].cost -= pulls[k];
  for (size_t i = 0; i < moves.size(); ++i) move(problem.rows[i], moves[i]);
  return problem;
}

class DualsOf : public testing::TestWithParam<Topology> {};

INSTANTIATE_TEST_SUITE_P(, DualsOf, testing::ValuesIn(topologies()));

// The seeds run through maximization, ranged rows, bounds, and fixed columns for the presolve.
TEST_P(DualsOf, AreTheReferencesOrAbsentWhereverTheOptimumLies) {
  const Topology topology = GetParam();
  const bool is_slow = topology == Topology::penalty || topology == Topology::threshold;
  const bool is_for_lps = topology == Topology::comparator || topology == Topology::threshold;
  int given = 0;
  for (unsigned seed = 0; seed < (is_slow ? 6 : 24); ++seed) {
    const Problem problem = random_problem(seed);
    if (is_for_lps && !problem.quadratic.empty()) continue;
    const std::vector<double> right = solve_reference(problem).duals;
    const double size = largest_magnitude(right) > 1e-6 ? largest_magnitude(right) : 1;
    for (const double shift : {0.0, 30.0, seed % 4 < 2 ? 1e3 : -1e4}) {
      SCOPED_TRACE(testing::Message() << "seed " << seed << ", shift " << shift);
      const Design design = compile(shifted(problem, seed % 2, shift), {.topology = topology});
      const Result result = simulate(design, {.engine = Engine::native});
      if (result.status != Status::optimal) continue;
      if (!result.duals.empty()) {
        ++given;
        expect_all_near(result.duals, right, 0.01 * size);
        continue;
      }
      EXPECT_THAT(
          result.notes,
          testing::Contains(testing::ContainsRegex("so it gives none|no node holds a dual")));
      // Only the resistive network has a quadratic term of its own, which Q may not cancel, and
      // which finite gain leaves in an LP's duals.
      EXPECT_TRUE(shift != 0 || topology == Topology::resistive || topology == Topology::threshold);
    }
  }
  EXPECT_GE(given, topology == Topology::threshold ? 0 : 4);
}

TEST(Duals, BesideCostsThatCancelAreRightOrWithheld) {
  SKIP_WITHOUT_PROBLEMS();
  const Problem problem = read_problem(public_problem("field/verdicts/duals.mps"));
  for (const Topology topology :
       {Topology::resistive, Topology::primal_dual, Topology::penalty, Topology::splitting}) {
    SCOPED_TRACE(to_string(topology));
    const Result result = simulate(compile(problem, {.topology = topology}), {Engine::native});
    if (result.duals.empty()) {
      EXPECT_THAT(result.notes, testing::Contains(testing::HasSubstr("costs nearly cancel")));
    } else {
      expect_all_near(result.duals, {0.1797, 0}, 2e-3);
    }
    // As the note advises.
    const Design centred = compile(shifted(problem, 0, -996), {.topology = topology});
    if (topology != Topology::resistive)
      expect_all_near(simulate(centred, {Engine::native}).duals, {0.1797, 0}, 2e-3);
  }
}

double error_of_duals(const std::string& text, const std::vector<double>& duals) {
  const Problem problem = parse_problem(text);
  const Reference reference = solve_reference(problem);
  return dual_error(problem, reference, reference.x, duals);
}

TEST(DualError, IsNotHiddenByABoundsForceOrByRowsThatNearlyAgree) {
  EXPECT_NEAR(error_of_duals("min\n x + 1e5 y\nst\n a: x >= 1\nend", {1.5}), 0.5, 0.01);
  // The duals are 1 and 1, and these leave the columns out of balance by only 1e-3.
  EXPECT_NEAR(error_of_duals(
                  "min\n 2 x + 2.001 y\nst\n a: x + y >= 2\n b: x + 1.001 y >= 2.001\nend", {2, 0}),
              1, 0.01);
}

TEST(DualError, IsZeroForAllDualsOfADegenerateVertexAndNoOthers) {
  const std::string text = "max\n x\nst\n a: x <= 1\n b: 2 x <= 2\n c: x <= 1.001\nend";
  for (const double first : {0.0, 0.4, 1.0})
    EXPECT_LT(error_of_duals(text, {first, (1 - first) / 2, 0}), 1e-9);
  EXPECT_GT(error_of_duals(text, {2, -0.5, 0}), 0.5);
  EXPECT_GT(error_of_duals(text, {0, 0, 1}), 0.5);
  EXPECT_EQ(error_of_duals(text, {std::nan(""), 0, 0}), infinity);
}

TEST(Duals, OfADegenerateVertexNeedNotBeTheReferences) {
  const Problem problem = parse_problem("max\n x\nst\n a: x <= 1\n b: 2 x <= 2\nend");
  const Result result = simulate(compile(problem, {.topology = Topology::primal_dual}));
  ASSERT_EQ(result.duals.size(), 2);
  EXPECT_NEAR(result.duals[0] + 2 * result.duals[1], 1, 1e-3);
}

}  // namespace
}  // namespace lpcircuit::test
