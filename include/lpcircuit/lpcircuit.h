// The whole library.
//
//   const lpcircuit::Problem problem = lpcircuit::read_problem("afiro.mps");
//   const lpcircuit::Design design = lpcircuit::compile(problem);
//   const lpcircuit::Result result = lpcircuit::simulate(design);
#pragma once

#include "lpcircuit/board.h"
#include "lpcircuit/compare.h"
#include "lpcircuit/control.h"
#include "lpcircuit/design.h"
#include "lpcircuit/instances.h"
#include "lpcircuit/monte_carlo.h"
#include "lpcircuit/progress.h"
#include "lpcircuit/quantity.h"
#include "lpcircuit/report.h"
#include "lpcircuit/sensitivity.h"
#include "lpcircuit/simulate.h"
