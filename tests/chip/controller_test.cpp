// Controllers on a chip.
#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "lpcircuit/lpcircuit.h"
#include "support/chips.h"
#include "support/circuits.h"
#include "support/process.h"

namespace lpcircuit::test {
namespace {

struct Goal {
  const char* plant;
  double seconds, joules;
  long samples;  // Of a study that has a good yield. The benchmarks have larger ones.
};

TEST(ChipController, FivePlantsMeetTheirTimesEnergiesAndYields) {
  SKIP_WITHOUT_PROBLEMS();
  for (const auto& [plant, seconds, joules, samples] : {Goal{"cartpole", 100e-9, 10e-9, 10},
                                                        {"inverter", 200e-9, 30e-9, 10},
                                                        {"ball", 500e-9, 200e-9, 2},
                                                        {"masses", 1e-6, 200e-9, 10},
                                                        {"buck", 1e-6, 60e-9, 0}}) {
    SCOPED_TRACE(plant);
    const ControlResult result =
        run_control(public_plant(plant), {.circuit = gf180_chip(), .samples = samples, .audit = 0});
    ASSERT_EQ(result.status, Status::optimal) << result.message;
    EXPECT_LT(result.analog->settling_seconds.value(), seconds);
    EXPECT_LT(result.analog->energy_joules.value(), joules);
    EXPECT_LT(result.analog->chip.value().area.total(), 1.7e-6);
    if (samples > 0) {
      EXPECT_GE(statistics(*result.study).yield.share, good_yield);
    }
  }
}

TEST(ChipController, BuckAndInverterHoldAtEveryCorner) {
  SKIP_WITHOUT_PROBLEMS();
  for (const char* plant : {"buck", "inverter"}) {
    const std::vector<CornerResult> corners =
        run_control(public_plant(plant), {.circuit = gf180_chip(), .audit = 0, .corners = true})
            .analog->corners;
    ASSERT_EQ(corners.size(), 13);
    for (const CornerResult& own : corners)
      EXPECT_EQ(own.status, Status::optimal) << plant << ' ' << own.conditions.corner;
    EXPECT_GT(corners.back().settling_seconds.value(), 1.2 * *corners.front().settling_seconds);
  }
}

TEST(ChipController, TheTransistorsConfirmBucksSlowestTick) {
  SKIP_WITHOUT_PROBLEMS();
  const ControlTask task = public_plant("buck");
  const ControlResult result = run_control(task, {.circuit = gf180_chip()});
  const AnalogController& analog = *result.analog;
  const TransistorCheck& check = analog.transistor_check.value();
  EXPECT_GT(check.first_step, 0);
  EXPECT_NEAR(check.settling_seconds.value() / *analog.settling_seconds, 1, 0.25);
  EXPECT_NEAR(check.power_watts / *analog.power_watts, 1, 0.05);
  EXPECT_LT(check.input_difference, 0.005);
  const nlohmann::json json = nlohmann::json::parse(to_json(task, result));
  EXPECT_EQ(json["chip"]["subcircuit"], "solver");
  EXPECT_EQ(json["chip"]["area"], analog.chip->area.total());
  EXPECT_EQ(json["energy"], *analog.power_watts * *analog.settling_seconds);
  EXPECT_EQ(json["step_energy"], *analog.power_watts * task.step_seconds);
}

TEST(ChipController, StockNgspiceRunsSixTicksOfBuck) {
  SKIP_WITHOUT_PROBLEMS();
  const ControlTask task = public_plant("buck");
  const ControlResult result = run_control(task, {.circuit = gf180_chip(), .audit = 0});
  const std::map<std::string, double> volts =
      run_stock_ngspice(replace_line(result.analog->netlist, ".tran", ".tran 5n 60u 0 500n uic"));
  const auto row = static_cast<size_t>(std::ranges::lower_bound(result.loop.seconds, 59.99e-6) -
                                       result.loop.seconds.begin());
  for (size_t k = 0; k < task.states.size(); ++k) {
    const VariableNode& node = result.analog->nodes[k];
    EXPECT_NEAR(node.scale * volts.at("v(" + node.node + ")") / result.loop.values[k][row], 1,
                0.01);
  }
}

// The resistor is measured at two lengths, and this one is 30% off between them.
TEST(ChipController, TheTransistorsRefuteTwinsThatAreFooled) {
  ControlTask task = example_task("clocked-buck");
  task.horizon = 3;
  task.duration_seconds = 0.3e-3;
  task.states[0] = {task.states[0].name};
  ControlOptions options{.circuit = {.level = Level::transistor}};
  options.circuit.chip.cells = CellSet::fast;
  EXPECT_EQ(run_control(task, options).status, Status::optimal);
  options.circuit.process.passive_setup[1] = "Rbody a b {2e3*l/w*(1+0.3*(l>20*w)*(l<90*w))}";
  options.audit = 0;
  EXPECT_EQ(run_control(task, options).status, Status::optimal);
  options.audit.reset();
  const ControlResult refuted = run_control(task, options);
  EXPECT_EQ(refuted.status, Status::inaccurate);
  EXPECT_THAT(refuted.message, testing::HasSubstr("on the transistors"));
  options.samples = 2;
  options.audit = 1;
  const Study study = run_control(task, options).study.value();
  EXPECT_EQ(study.audit.disagreements, 1);
  EXPECT_THAT(study.notes, testing::Contains(testing::HasSubstr("the yield is in doubt")));
}

TEST(ChipController, AnAuditIsNotUpsetByTheStartOfMismatchedTransistors) {
  SKIP_WITHOUT_PROBLEMS();
  ControlTask task = public_plant("ball");
  task.horizon = 3;
  const Study study = run_control(task, {.circuit = gf180_chip(), .samples = 2}).study.value();
  EXPECT_EQ(study.audit.samples, 2);
  EXPECT_EQ(study.audit.disagreements, 0);
}

TEST(ChipController, ARemedyStatesItsAreaAndItsTime) {
  ControlOptions options{.circuit = {.level = Level::transistor}, .samples = 6, .audit = 0};
  options.circuit.chip.trim_bits = 3;
  ControlTask task = example_task("double-integrator");
  task.clocked = true;
  task.horizon = 4;
  task.norm = Norm::two;
  const ControlResult result = run_control(task, options);
  ASSERT_LT(statistics(*result.study).yield.share, good_yield);
  const Remedy& remedy = result.remedies.at(0);
  EXPECT_THAT(remedy.options, testing::HasSubstr("--trim-bits"));
  EXPECT_GT(remedy.area_ratio.value(), 1);
  EXPECT_NEAR(remedy.time_ratio.value(), 1, 0.5);
}

}  // namespace
}  // namespace lpcircuit::test
