// Vendors' dialects, judged by what stock ngspice makes of the text that we hand on.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include <random>

#include "engine/ngspice/ngspice.h"
#include "lpcircuit/lpcircuit.h"
#include "spice/screen.h"
#include "spice/vendor_model.h"
#include "support/process.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;

VendorModel model_of(const std::string& lines, const std::string& pins = "a b") {
  const TemporaryFolder folder;
  const std::string text = fmt::format(".subckt part {}\n{}\n.ends\n", pins, lines);
  return read_vendor_model(
      {.file = folder.write("part.lib", text), .subcircuit = "part", .pins = {"plus", "minus"}});
}

// Across the part, after a current that rises to 1 A in 1 s.
double volts_across(const VendorModel& model) {
  return run_stock_ngspice("title\n" + model.text +
                           "I1 0 a pwl(0 0 2 2)\nX1 a b part\nVb b 0 5\nE1 out 0 a b 1\n"
                           ".options method=gear\n.tran 1m 1 uic\n.end\n")
      .at("v(out)");
}

TEST(Dialects, MeanInStockNgspiceWhatTheyMeanAtHome) {
  for (const auto& [lines, volts] : std::vector<std::pair<std::string, double>>{
           {"R1 a b 1k5Ω", 1500},
           {"R1 a b M r=4\n.model M RES(R=0.5)", 2},
           {"R1 a 2R1 4R7\nR2 2R1 b\n+ 1Meg5ohm noiseless", 1500004.7},
           {".param r=2K2\nR1 a b {r+1k1}", 3300},
           {"G1 a b POLY(1) (a,2R1) 0 1m5\nV1 2R1 b 1k5\nR1 a b 2k0", 1625},
           {"R1 a b 1\nB1 b a I=1k5*v(2R1)\nV1 2R1 0 2m5", 4.75},
           {"R1 a b M 1k5\n.model M RES(R=2 DEV=5%)", 3000},
           {".param f=3\n.model M RES (TC1=0, R = {f})\nR1 a b {1 + f} M", 12},
           {"R1 a b M 2\n.model M R(R=7)", 2},
           {"R1 a c M 1\nX1 c b inner\n.model M RES R=2\n"
            ".subckt inner a b\nR1 a b M 1\n.model M RES R=10\n.ends",
            12},
           {"C1 a b M 2m5\n.model M CAP(C=2 VC1=0)", 100},
           {"C1 a b c=5m CM\n.model CM CAP(C=5)", 20},
           {"C1 a b M 5mF\n.model M CAP", 100},
           {"L1 a b M 1k5\n.model M IND(L=4)", 6000},
           {"D1 a b 1N4148 {2}\n.model 1N4148 D(IS=1 N=1m RS=1k5 noiseless)", 750},
           {"R1 a GND 3\nE1 GND 0 b 0 2", 8}}) {
    const VendorModel model = model_of(lines);
    SCOPED_TRACE(model.text);
    EXPECT_NEAR(volts_across(model) / volts, 1, 1e-3);
  }
  EXPECT_NEAR(volts_across(model_of("R1 a gnd 2\nB1 a Gnd I=v(a,GND)/2", "a GND")), 1, 1e-3);
}

TEST(Dialects, DigitsAfterAPrefixAreDecimalsAndNamesStay) {
  std::mt19937 random(1);
  const std::vector<std::string> prefixes = {"f", "p", "n", "u", "m", "k", "meg", "g", "t"};
  for (int trial = 0; trial < 50; ++trial) {
    const auto whole = random() % 1000;
    const std::string part = fmt::format("{:02}", random() % 100);
    const std::string& prefix = prefixes[random() % prefixes.size()];
    const auto lines = [&](const std::string& value) {
      return fmt::format("E1 {0}k1 b {0}R2 b {1}\nQ1 a b {0}k1 2N{0} {1}\n.model 2N{0} NPN(BF={1})",
                         whole, value);
    };
    const VendorModel pointed = model_of(lines(fmt::format("{}.{}{}", whole, part, prefix)));
    const VendorModel inner = model_of(lines(fmt::format("{}{}{}", whole, prefix, part)));
    EXPECT_EQ(inner.text, pointed.text);
    EXPECT_TRUE(pointed.is_whole_file);
    EXPECT_FALSE(inner.is_whole_file);
  }
}

TEST(Dialects, WhatCannotBeRespelledIsNamed) {
  EXPECT_THAT(
      [] { model_of("C1 a b M 1p\n.model M CAP(VC1=0.1)"); },
      testing::ThrowsMessage<InputError>(HasSubstr("part.lib:3: ngspice would ignore VC1")));
  const auto warnings =
      screen_netlist("title\nR1 2R1 0 1k\nR2 a 0 4k7\n", "my.cir", false).warnings;
  ASSERT_EQ(warnings.size(), 1);
  EXPECT_EQ(warnings[0].line, 3);
  EXPECT_THAT(warnings[0].message, HasSubstr("'4k7'"));
}

TEST(Dialects, RespellingLetsNoCommandThrough) {
  for (const char* line : {".control", "R#echo hello", ".model p noiseless d_process",
                           ".model p\n+ d_process", ".prot\n.options auto_bridge_d_out=x\n.unprot"})
    EXPECT_THROW(model_of(fmt::format("R1 a b 1k5\n{}", line)), InputError) << line;
}

// Gain 1e5 and 2 MHz.
PartSet amplifier_with(const TemporaryFolder& folder, const std::string& lines) {
  folder.write("amp.lib",
               ".SUBCKT AMP inp inn vp vn out\nRq vp vn 20k\nB1 0 a I=2e-4*tanh(v(inp,inn))\n"
               "Ra a 0 5e8\nVh vp hi 2\nVl lo vn 2\nD1 a hi DX\nD2 lo a DX\nEo o 0 a 0 1\n"
               "Ro o out 50\n" +
                   lines + "\n.ENDS\n");
  return load_part_set(folder.write("amp.toml", "[opamp]\nmodel = 'amp.lib'\nsubcircuit = 'AMP'"));
}

TEST(Dialects, TheOneInWhichAModelLoadsIsTakenAndNamed) {
  const TemporaryFolder folder;
  const PartSet parts =
      amplifier_with(folder, ".PROT\nCa a 0 15.915p TC=0,0\n.MODEL DX D\n.UNPROT");
  const Design design = compile(read_problem(source_path("netlists/wang.lp")), {.parts = parts});
  EXPECT_NEAR(design.options.parts.gbw_hz, 2e6, 2e4);
  EXPECT_THAT(design.warnings, testing::Contains(testing::Field(&Diagnostic::message,
                                                                HasSubstr("\"pspice\", which"))));
  EXPECT_THAT(to_json(std::vector{design.options.parts}), HasSubstr("\"pspice\""));
  EXPECT_EQ(simulate(parse_netlist(design.netlist)).status, Status::optimal);
}

TEST(Dialects, AFaultInARespelledModelIsTracedToItsLine) {
  const TemporaryFolder folder;
  const PartSet parts = amplifier_with(folder, "Ca a 0 15p9\nCb a 0 1p5 odd=1\n.MODEL DX D");
  EXPECT_THAT([&] { measure(parts); },
              testing::ThrowsMessage<InputError>(HasSubstr("amp.lib:12: ")));
}

TEST(Dialects, AnIdealDiodeOfLtspiceIsNoJunction) {
  const TemporaryFolder folder;
  const PartSet parts = amplifier_with(folder, "Ca a 0 15.915p\n.MODEL DX D(Ron=1 Roff=1e15)");
  EXPECT_NEAR(with_measurements(parts).rail_volts, 13, 0.15);
}

TEST(Dialects, PowersOfANegativeBaseSurviveLtspicesMode) {
  const VendorModel model = model_of("R1 a b 1k5\nB1 b 0 V={PWR(v(a),0.5)+PWRS(v(a),3)}");
  const std::string netlist = "title\n" + model.text + "V1 a 0 -4\nX1 a b part\n";
  EXPECT_NEAR(analyze(netlist, true, "op", {"b"}, Deadline())[0][0].real(), 2 - 64, 1e-6);
}

}  // namespace
}  // namespace lpcircuit::test
