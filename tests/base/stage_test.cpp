#include "base/stage.h"

#include <gmock/gmock.h>

#include "base/child_process.h"
#include "support/problems.h"
#include "support/process.h"

namespace lpcircuit::test {
namespace {

TEST(Stage, TheOutermostThatKnowsItsTimeLeftIsShown) {
  Stage outer("auditing", 2), inner("running", 10);
  inner.reach(2);
  wait_until([&] { return inner.report().seconds >= 1; });
  const StageReport shown = current_stage().value();
  EXPECT_EQ(shown.name, "running");
  EXPECT_DOUBLE_EQ(shown.seconds_left.value(), 4 * shown.seconds);
  outer.advance();
  EXPECT_EQ(current_stage().value().name, "auditing");
}

TEST(Stage, AFreshCountIsShownWithinLongWorkThatHasNone) {
  const Stage outer("searching");
  wait_until([&] { return outer.report().seconds >= 1; });
  const Stage inner("trying", 30);
  EXPECT_EQ(current_stage().value().name, "trying");
}

TEST(Stage, AChildsAdvancesStayOutOfItsReply) {
  const ChildWork work = [](std::string_view /*request*/, const Reply& reply) {
    for (int k = 0; k < 3; ++k) reply.advance();
    reply(".!.");
  };
  long most = 0;
  EXPECT_EQ(run_in_child(work, "", [&](long advances) { most = std::max(most, advances); }), ".!.");
  EXPECT_EQ(most, 3);
}

TEST(Stage, APoorYieldIsToldBeforeItsRemedies) {
  const TemporaryFolder folder;
  const Finished run = run_program(folder, "simulate " + source_path("netlists/board.lp").string() +
                                               " --monte-carlo 20 --audit 0");
  EXPECT_THAT(run.err, testing::ContainsRegex("the yield is [0-9]+% of 20 samples"));
}

}  // namespace
}  // namespace lpcircuit::test
