// The two barriers against commands, each without the other, and the start of a worker. A command
// that got through would only touch a marker in the test's own folder.
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <pthread.h>
#include <seccomp.h>
#include <sys/prctl.h>

#include <atomic>
#include <mutex>
#include <random>
#include <thread>

#include "base/packed.h"
#include "engine/ngspice/library.h"
#include "engine/ngspice/ngspice.h"
#include "spice/screen.h"
#include "spice/vendor_model.h"
#include "support/process.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;

std::string given_to_ngspice(const std::string& lines, bool pspice = false) {
  std::string text;
  for (const auto& card : expand_netlist("title\n" + lines, "top.cir", pspice).cards) {
    if (card.text.front() != '*') text += card.text + '\n';
    for (const auto& inner : card.included) text += inner.text + '\n';
  }
  return text;
}

std::string objection_to(const std::string& lines, bool pspice = false) {
  try {
    return "accepted as " + given_to_ngspice(lines, pspice);
  } catch (const InputError& error) {
    return error.what();
  }
}

TEST(Screen, RefusesWhatIsNotOnItsListsInEveryKindOfFile) {
  const TemporaryFolder folder;
  for (const std::string lines : {"µ#echo hello",
                                  "\xb5#echo hello",
                                  "é1 a 0 1",
                                  ".control",
                                  ".CoNtRoL",
                                  ".endc",
                                  ".osdi a",
                                  ".model p d_process(process_file=\"absent\")",
                                  ".MODEL p\n* A remark\n+ D_COSIM",
                                  ".model p \\\\\nd_process",
                                  ".model p ; d\n+ d_process",
                                  ".model p {type}",
                                  ".model p (d_process)",
                                  ".model {name} d",
                                  ".model p,d_process d",
                                  ".model p ako:q d_process",
                                  ".model p filesource(file=\"absent\")",
                                  ".model p of_the_future",
                                  ".model_ p d",
                                  ".options auto_bridge_d_out=x",
                                  ".opt a=(\"b\")",
                                  ".param text=\"two words\"",
                                  "R1 a 0 1\\"}) {
    SCOPED_TRACE(lines);
    const std::string plain = folder.write("plain.inc", "R0 a 0 1\n" + lines + '\n');
    const std::string library = folder.write("parts.lib", ".lib one\n" + lines + "\n.endl\n");
    EXPECT_THAT(objection_to(lines), HasSubstr("top.cir:2: "));
    EXPECT_THAT(objection_to(".include " + plain), HasSubstr("plain.inc:2: "));
    EXPECT_THAT(objection_to(".lib " + plain, true), HasSubstr("plain.inc:2: "));
    EXPECT_THAT(objection_to(".lib " + library + " one"), HasSubstr("parts.lib:2: "));
    EXPECT_THAT(objection_to(".subckt inner a\n" + lines +
                             "\n.ends\n.subckt outer a\nX1 a INNER\n.ends\nX1 a outer"),
                HasSubstr("top.cir:3: "));
  }
}

TEST(Screen, LeavesOutWhatIsNotAllowedInAnUnusedSubcircuit) {
  EXPECT_EQ(given_to_ngspice(".subckt idle a\n.model p d_process\n.machine\n.ENDS* next\nR1 a 0 1"),
            ".subckt idle a\n.ends\nR1 a 0 1\n");
}

TEST(Screen, RewritesOrdinaryStatements) {
  EXPECT_EQ(
      given_to_ngspice("* Größe\nC1\ta 0 1µF ; 容量\nC2 a 0 2\xb5 $ x\n# x\n.print tran v(a)\n"
                       "+ v(b)\n.param\n+ w='2*l' // x\n.option scale=1.0u\n"
                       ".model n.1 nmos\n+ level = 54\n.model q AKO: p NPN(bf=2)\n\x1a"),
      "C1 a 0 1uF\nC2 a 0 2u\n.param w='2*l'\n.option scale=1.0u\n"
      ".model n.1 nmos level = 54\n.model q AKO: p NPN(bf=2)\n");
  EXPECT_EQ(given_to_ngspice(".model q (npn bf=2)"), ".model q (npn bf=2)\n");
  EXPECT_EQ(given_to_ngspice("R1 $N_1 0 1", true), "R1 $N_1 0 1\n");
  const std::vector<Vector> volts = analyze(
      "title\nI1 0 ä 3µ\nR1 ä ö 1MegΩ\nR2 ö n#1 1Meg\nR3 n#1 out 1Meg\nR4 out 0 1Meg\n"
      "R5 ä 0 2Meg\n",
      false, "op", {"out"}, Deadline());
  EXPECT_NEAR(volts[0][0].real(), 1, 1e-6);
}

TEST(Screen, LeavesNoCommentOrOuterBlankInAStatement) {
  for (const std::string lines : {"R1 a 0 1\n+", "R1 a 0 1\n+$ x", "R1 a 0 1\f$ x",
                                  "R1 a 0 1 \\\\\n+", "\\\\\nR1 a 0 1", "\\\\\n+\nR1 a 0 1"})
    EXPECT_EQ(given_to_ngspice(lines), "R1 a 0 1\n") << lines;
  EXPECT_EQ(given_to_ngspice("R1 a\n+$N_1 1", true), "R1 a $N_1 1\n");
  // Either would hide the two backslashes that remain.
  for (const std::string end : {"\n+", "\n+$ x"})
    EXPECT_THAT(objection_to(R"(R1 a 0 1 \\\\)" + end), HasSubstr("cannot end in a backslash"));
}

TEST(Screen, RefusesASectionThatWouldChangeWithoutItsQuotes) {
  const TemporaryFolder folder;
  const std::string start = ".lib \"" + folder.write("parts.lib", "").string() + "\" ";
  EXPECT_EQ(screen_netlist(start + "'tt_1$'", "top.cir", false).text, start + "tt_1$\n");
  for (const std::string section : {"'a b'", "'a;b'", "'$a'", "'\"a'", R"('a\\')", "'a\f'"}) {
    EXPECT_THAT([&] { screen_netlist(start + section, "top.cir", false); },
                testing::ThrowsMessage<InputError>(HasSubstr("cannot be the name of a section")))
        << section;
  }
}

TEST(Screen, LeavesOutAVendorsSubcircuitThatHasNoName) {
  const TemporaryFolder folder;
  const std::string amp = ".subckt amp a\nR1 a 0 1\n.ends\n";
  for (const std::string head : {".subckt", ".subckt $ remark", ".subckt(a)", ".macro ="}) {
    const std::string file = folder.write("parts.lib", head + "\n.ends\n" + amp);
    EXPECT_EQ(read_vendor_model({.file = file, .subcircuit = "amp", .pins = {"out"}}).text, amp);
  }
}

TEST(Screen, GivesOnlyPlainTextWhateverTheBytes) {
  const std::vector<std::string> pieces = {"\n",
                                           "\n",
                                           "\nR",
                                           "\n+",
                                           "\n.model p ",
                                           "d ",
                                           "d_process",
                                           "µ",
                                           "μ",
                                           "\xb5",
                                           "\xc2",
                                           "#",
                                           "\\\\",
                                           "\x1a",
                                           "\x7f",
                                           "\xef\xbb\xbf",
                                           "control",
                                           ".",
                                           " ",
                                           "\t",
                                           "*",
                                           ";",
                                           "$",
                                           "`",
                                           "\"",
                                           "\f",
                                           "\n.subckt s\n",
                                           "\n.ends"};
  std::mt19937 random(1);
  int accepted = 0;
  for (int trial = 0; trial < 4000; ++trial) {
    std::string lines = "R0 a 0 1\n.subckt s\n";
    for (int k = 0; k < 8; ++k) lines += pieces[random() % pieces.size()];
    if (!objection_to(lines).starts_with("accepted")) continue;
    ++accepted;
    for (const std::string& line : split(given_to_ngspice(lines, trial % 2 == 0), '\n')) {
      ASSERT_TRUE(std::ranges::all_of(line, [](char c) {
        return c >= ' ' && c <= '~' && c != '#' && c != '`';
      })) << lines;
      ASSERT_FALSE(line.starts_with('+') || line.ends_with('\\') || line.starts_with(".control") ||
                   line.starts_with(".model p d_process"))
          << lines;
    }
  }
  EXPECT_GT(accepted, 2000);
}

// Hands ngspice a command as if the screen had missed it.
void run_unscreened(const std::string& command) {
  const ExpandedNetlist expanded{
      .files = {""}, .cards = {{"title"}, {"R1 a 0 1"}, {".control"}, {command}, {".endc"}}};
  const ChildWork work = [](std::string_view request, const Reply& reply) {
    ExpandedNetlist netlist;
    unpack_into(request, netlist);
    NgspiceSession session(reply, netlist, nullptr, nullptr, nullptr);
    session.load();
    session.succeed("");
  };
  payload_of(run_in_worker(work, packed(expanded), Deadline(60)));
}

// As some containers do.
void refuse_seccomp() {
  scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ALLOW);
  const scmp_arg_cmp sets_filter{0, SCMP_CMP_EQ, PR_SET_SECCOMP, 0};
  seccomp_rule_add(filter, SCMP_ACT_ERRNO(EPERM), SCMP_SYS(seccomp), 0);
  seccomp_rule_add(filter, SCMP_ACT_ERRNO(EPERM), SCMP_SYS(prctl), 1, sets_filter);
  seccomp_load(filter);
  seccomp_release(filter);
}

TEST(Confinement, StopsCommandsOrWarnsThatItCannot) {
  const TemporaryFolder folder;
  const std::string marker = folder.path() / "marker";
  for (const std::string& command : {"shell touch " + marker, "echo hello > " + marker}) {
    SCOPED_TRACE(command);
    run_unscreened(command);
    EXPECT_FALSE(std::filesystem::exists(marker));
    const auto run_unconfined = [&] {
      refuse_seccomp();
      run_unscreened(command);
      std::_Exit(0);
    };
    EXPECT_EXIT(run_unconfined(), testing::ExitedWithCode(0), "warning: .* refuses seccomp");
    EXPECT_TRUE(std::filesystem::remove(marker));
  }
}

std::mutex contested;
std::atomic<int> forks = 0;

TEST(Worker, InheritsNoLockOfAnotherThread) {
  pthread_atfork([] { ++forks; }, nullptr, nullptr);
  const std::lock_guard held(contested);
  std::jthread([] {
    const ChildWork work = [](std::string_view request, const Reply& reply) {
      reply(contested.try_lock() ? request : "locked");
    };
    const std::string request(3'000'000, 'x');  // More than a socket holds.
    EXPECT_TRUE(run_in_child(work, request) == request);
    EXPECT_EQ(analyze("title\nV1 a 0 2\n", false, "op", {"a"}, Deadline())[0][0].real(), 2);
    EXPECT_THROW(run_in_child([](std::string_view, const Reply&) {}, ""), SimulatorError);
  }).join();
  EXPECT_EQ(forks, 0);
}

}  // namespace
}  // namespace lpcircuit::test
