/* The digital side of refinement, in the common subset of C99 and C++. The simulator and the
   firmware both run this text.

   The amplifiers' outputs v are the variables and the multipliers. At the optimum, each entry of
   r = G v + s is zero, or holds its output against a limit at zero. A round gives the circuit
   zoom * r, reads the step at which it rests, and adds that to v. The circuit's own G is a little
   wrong, so the error shrinks by a factor each round. Nothing here solves a system in G. */
#ifndef LPCIRCUIT_DIGITAL_SIDE_CORE_H
#define LPCIRCUIT_DIGITAL_SIDE_CORE_H

#include <math.h>
#include <stdint.h>
#include <string.h>

enum {
  REFINE_MEMORY = 10, /* Steps that Anderson acceleration looks back. */
  REFINE_LEAKS = 5,   /* Settings of the leaks. Each conducts four times as much as the last. */
  REFINE_FIRST_LEAK = 1,
  REFINE_MOST_READS = 8,
  REFINE_ADC_RANGE = 2 /* In full scales, either way. */
};

/* One amplifier, with its row of G. */
typedef struct {
  int first, end; /* Its entries in `terms`. */
  int sign;       /* The only one that its output may take, or 0. */
  double weight;  /* The r that its DAC gives at full scale. */
  double price;   /* Turns v * r into the objective's units. */
  double unit;    /* The user's units for a variable's v, or for a row's r. */
  double norm;    /* Of a row's coefficients, in the user's units. */
} refine_channel;

typedef struct {
  int channel;
  double value;
} refine_term;

typedef struct {
  int size, variables; /* The variables' channels come first. */
  const refine_channel* channels;
  const refine_term* terms;
  const double* constants; /* s */
  double objective_scale, objective_constant;
  double largest_fixed; /* Magnitude, among the columns that have no channel. */
  int32_t full_count;   /* Of the converters. */
} refine_problem;

typedef struct {
  void (*write)(void* context, const int32_t* sources, const int32_t* levels, int leak);
  void (*read)(void* context, int32_t* counts); /* Waits first. */
  void* context;
} refine_board;

typedef struct {
  double* vectors; /* REFINE_VECTORS times the size. The first is v: zero, or the last answer. */
  int32_t* counts; /* Four times the size. */
  int leak;        /* Start with REFINE_FIRST_LEAK. */
  int rounds;
  long products;
  double zoom, residual, best_residual;
  int settled, clipped; /* The last round. */
  double last_length;   /* Of the step, or zero if there is none to compare with. */
  double cosine;        /* Between the last two steps, or zero if they are shrinking well. */
  int at_least_leak;    /* Rounds in a row. */
  int remembered;       /* Steps that can be mixed. */
  int slow, erratic,
      setbacks;  /* Rounds in a row that have kept straight on, turned, or lost ground. */
  int patience;  /* Slow rounds to put up with before the leak is lowered. */
  int is_finite; /* Whether the last measure was. If not, a round has nothing to go by. */
} refine_state;

enum {
  REFINE_V,
  REFINE_R,
  REFINE_STEP,
  REFINE_LAST_STEP,
  REFINE_LANDING, /* Where the last step ended, before it was mixed. */
  REFINE_BEST,
  REFINE_JUMP,                                   /* From the landing to the next v. */
  REFINE_CHANGES,                                /* Differences between steps. */
  REFINE_MOVES = REFINE_CHANGES + REFINE_MEMORY, /* Differences between landings. */
  REFINE_VECTORS = REFINE_MOVES + REFINE_MEMORY
};

static double* refine_vector(const refine_problem* p, const refine_state* s, int which) {
  return s->vectors + (size_t)which * (size_t)p->size;
}

static double refine_clamp(double value, double low, double high) {
  return fmin(fmax(value, low), high);
}

static double refine_dot(const refine_problem* p, const double* a, const double* b) {
  double sum = 0;
  for (int k = 0; k < p->size; ++k) sum += a[k] * b[k];
  return sum;
}

static void refine_copy(const refine_problem* p, refine_state* s, int to, int from) {
  memcpy(refine_vector(p, s, to), refine_vector(p, s, from), sizeof(double) * (size_t)p->size);
}

static double refine_denominator(double value) { return value < 1e-6 ? 1 : value; }

/* By its bits, since -ffast-math makes isfinite() always true. */
static int refine_is_finite(double value) {
  uint64_t bits;
  memcpy(&bits, &value, sizeof bits);
  return (bits >> 52 & 0x7ff) != 0x7ff;
}

/* Sets r, and estimates the relative error: the larger of the violation and of the duality gap.
   It is infinite if an input is no finite number, or is so large that a sum overflows. */
static void refine_measure(const refine_problem* p, refine_state* s) {
  const double* v = refine_vector(p, s, REFINE_V);
  double* r = refine_vector(p, s, REFINE_R);
  const double radius = 0.25; /* How far the optimum is taken to be, in full scales. */
  double gap = 0, linear = 0, quadratic = 0, largest_x = p->largest_fixed, distance = 0, own = 0;
  for (int k = 0; k < p->size; ++k) {
    const refine_channel* c = &p->channels[k];
    double size = fabs(p->constants[k]);
    r[k] = p->constants[k];
    for (int t = c->first; t < c->end; ++t) {
      const double term = p->terms[t].value * v[p->terms[t].channel];
      r[k] += term;
      size = fmax(size, fabs(term));
      if (k < p->variables && p->terms[t].channel < p->variables) quadratic += v[k] * term / 2;
    }
    const int held = c->sign * r[k] > 0;
    gap += c->price * fabs(r[k]) * fmax(fabs(v[k]), held ? 0 : radius);
    if (k < p->variables) {
      linear += p->constants[k] * v[k];
      largest_x = fmax(largest_x, fabs(v[k] * c->unit));
    } else if (!held) {
      distance = fmax(distance, fabs(r[k]) * c->unit / c->norm);
      if (p->constants[k] != 0)
        own = fmax(own, fabs(r[k]) * c->unit / refine_denominator(size * c->unit));
    }
  }
  const double total = p->objective_scale * (linear + quadratic) + p->objective_constant;
  const double objective =
      fmax(fabs(total), fabs(p->objective_scale) * fmax(fabs(linear), fabs(quadratic)));
  /* Where there are many optimizers, the user's measure of x may be that of a smaller one. */
  const double violation = fmax(3 * distance / refine_denominator(largest_x), own / 10);
  s->residual = fmax(gap / refine_denominator(objective), violation);
  /* fmax() drops a NaN, but every r is in the gap. */
  s->is_finite = refine_is_finite(gap) && refine_is_finite(total);
  if (!s->is_finite) s->residual = HUGE_VAL;
  ++s->products;
  if (s->rounds > 0 && !(s->residual < s->best_residual)) return;
  s->best_residual = s->residual;
  refine_copy(p, s, REFINE_BEST, REFINE_V);
}

/* The largest step that one amplifier's own r asks for. */
static double refine_push(const refine_problem* p, const refine_state* s) {
  const double* v = refine_vector(p, s, REFINE_V);
  const double* r = refine_vector(p, s, REFINE_R);
  double largest = 1e-300;
  for (int k = 0; k < p->size; ++k) {
    const double push = fabs(r[k]) / p->channels[k].weight;
    largest = fmax(largest, p->channels[k].sign * r[k] > 0 ? fmin(push, fabs(v[k])) : push);
  }
  return largest;
}

static int32_t refine_count(const refine_problem* p, double share) {
  return (int32_t)floor(refine_clamp(share, -1, 1) * p->full_count + 0.5);
}

/* Reads until two readings in a row agree. */
static int refine_read_settled(const refine_problem* p, const refine_board* board,
                               refine_state* s) {
  int32_t* counts = s->counts + 2 * (size_t)p->size;
  int32_t* before = counts + p->size;
  const double allowed = 10 + 0.01 * p->full_count;
  board->read(board->context, counts);
  for (int reads = 2; reads <= REFINE_MOST_READS; ++reads) {
    double moved = 0;
    memcpy(before, counts, sizeof(int32_t) * (size_t)p->size);
    board->read(board->context, counts);
    for (int k = 0; k < p->size; ++k) moved = fmax(moved, fabs((double)counts[k] - before[k]));
    if (moved <= allowed) return 1;
  }
  return 0;
}

/* Lets the circuit find a step, and returns its largest entry in full scales. */
static double refine_ask_circuit(const refine_problem* p, const refine_board* board,
                                 refine_state* s) {
  const double* v = refine_vector(p, s, REFINE_V);
  const double* r = refine_vector(p, s, REFINE_R);
  double* step = refine_vector(p, s, REFINE_STEP);
  int32_t* levels = s->counts + p->size;
  const int32_t* counts = levels + p->size;
  const double count = (double)REFINE_ADC_RANGE / p->full_count;
  double largest = 0;
  for (int k = 0; k < p->size; ++k) {
    s->counts[k] = refine_count(p, s->zoom * r[k] / p->channels[k].weight);
    levels[k] = p->channels[k].sign == 0 ? 0 : refine_count(p, -s->zoom * v[k]);
  }
  board->write(board->context, s->counts, levels, s->leak);
  s->settled = refine_read_settled(p, board, s);
  s->clipped = 0;
  for (int k = 0; k < p->size; ++k) {
    const int sign = p->channels[k].sign;
    const double reading = count * counts[k];
    const double room = fmin(s->zoom * fabs(v[k]), 1);
    /* A level is as rough as the resistors, and an output that rests on it is exactly zero. */
    const int at_level = sign != 0 && sign * reading <= -0.95 * room + 3 * count &&
                         (room == 0 || sign * reading < 0 || sign * r[k] > 0);
    step[k] = at_level && room < 1 ? -v[k] : reading / s->zoom;
    if (sign * (v[k] + step[k]) < 0) step[k] = -v[k];
    s->clipped |= (at_level && room == 1) || fabs(reading) > 0.98 * (double)REFINE_ADC_RANGE;
    largest = fmax(largest, fabs(step[k]) * s->zoom);
  }
  return largest;
}

/* Solves a small positive definite system in place. */
static void refine_solve_small(int size, double matrix[REFINE_MEMORY][REFINE_MEMORY],
                               double* side) {
  for (int i = 0; i < size; ++i) {
    for (int j = i + 1; j < size; ++j) {
      const double factor = matrix[j][i] / matrix[i][i];
      for (int k = i; k < size; ++k) matrix[j][k] -= factor * matrix[i][k];
      side[j] -= factor * side[i];
    }
  }
  for (int i = size - 1; i >= 0; --i) {
    for (int j = i + 1; j < size; ++j) side[i] -= matrix[i][j] * side[j];
    side[i] /= matrix[i][i];
  }
}

/* Anderson acceleration: sets the jump to the mix of the landings whose steps have the shortest
   mix. Returns the share of the last step's square that this removes. */
static double refine_mix(const refine_problem* p, refine_state* s) {
  const double* step = refine_vector(p, s, REFINE_STEP);
  double* jump = refine_vector(p, s, REFINE_JUMP);
  const int used = s->remembered < REFINE_MEMORY ? s->remembered : REFINE_MEMORY;
  const double square = refine_dot(p, step, step) + 1e-300;
  double matrix[REFINE_MEMORY][REFINE_MEMORY], shares[REFINE_MEMORY], removed = 0;
  for (int i = 0; i < used; ++i) {
    const double* change = refine_vector(p, s, REFINE_CHANGES + i);
    for (int j = 0; j < used; ++j)
      matrix[i][j] = refine_dot(p, change, refine_vector(p, s, REFINE_CHANGES + j));
    /* The readings are rough, and so are the differences between steps. */
    matrix[i][i] += 1e-3 * (matrix[i][i] + square);
    shares[i] = refine_dot(p, change, step);
  }
  refine_solve_small(used, matrix, shares);
  memset(jump, 0, sizeof(double) * (size_t)p->size);
  for (int i = 0; i < used; ++i) {
    removed += shares[i] * refine_dot(p, refine_vector(p, s, REFINE_CHANGES + i), step);
    for (int k = 0; k < p->size; ++k)
      jump[k] -= shares[i] * refine_vector(p, s, REFINE_MOVES + i)[k];
  }
  return removed / square;
}

/* Takes the step, and jumps on from where it lands. */
static void refine_advance(const refine_problem* p, refine_state* s, int continues) {
  double* v = refine_vector(p, s, REFINE_V);
  const double* step = refine_vector(p, s, REFINE_STEP);
  const double* jump = refine_vector(p, s, REFINE_JUMP);
  double* change = refine_vector(p, s, REFINE_CHANGES + s->remembered % REFINE_MEMORY);
  double* move = refine_vector(p, s, REFINE_MOVES + s->remembered % REFINE_MEMORY);
  for (int k = 0; k < p->size; ++k) {
    v[k] += step[k];
    change[k] = step[k] - refine_vector(p, s, REFINE_LAST_STEP)[k];
    move[k] = v[k] - refine_vector(p, s, REFINE_LANDING)[k];
  }
  refine_copy(p, s, REFINE_LAST_STEP, REFINE_STEP);
  refine_copy(p, s, REFINE_LANDING, REFINE_V);
  s->remembered = continues ? s->remembered + 1 : 0;

  const double removed = refine_mix(p, s);
  /* The optimum lies ahead of every step, so a jump back has been misled by noise. */
  const int leads_back = refine_dot(p, jump, step) < -0.3 * refine_dot(p, step, step);
  /* Along an edge of an LP all steps are equal, and no mix is shorter. It gathers speed there. */
  const int on_edge = s->cosine > 0.7 && (removed < 0.5 || leads_back);
  for (int k = 0; k < p->size; ++k) {
    const int sign = p->channels[k].sign;
    if (sign != 0 && v[k] == 0) continue;
    v[k] += on_edge ? 1.5 * move[k] : leads_back ? 0 : jump[k];
    if (sign * v[k] < 0) v[k] = 0;
  }
}

static void refine_raise_leak(refine_state* s) {
  if (s->leak < REFINE_FIRST_LEAK && s->patience < 1000) s->patience = 2 * s->patience + 8;
  if (s->leak < REFINE_LEAKS - 1) ++s->leak;
  s->slow = s->erratic = s->setbacks = 0;
  s->last_length = 0;
}

/* Steps that keep their direction and their length are held back by the leak. Steps that keep
   their length and turn come from errors in the circuit, which more leak damps. */
static void refine_choose_leak(const refine_problem* p, refine_state* s, double length) {
  s->cosine = 0;
  if (s->last_length == 0) return;
  if (length <= s->last_length / 2) {
    s->slow = s->erratic = 0;
    return;
  }
  s->cosine =
      refine_dot(p, refine_vector(p, s, REFINE_STEP), refine_vector(p, s, REFINE_LAST_STEP)) /
      (length * s->last_length);
  s->slow = s->cosine > 0.8 ? s->slow + 1 : 0;
  s->erratic += s->cosine < 0.3;
  if (s->erratic >= 4) refine_raise_leak(s);
  if (s->slow <= s->patience || s->leak == 0) return;
  --s->leak;
  s->slow = s->erratic = 0;
}

/* Goes back to the best point, with more leak, if it has stayed far worse than that. */
static void refine_recover(const refine_problem* p, refine_state* s) {
  s->setbacks = s->residual > 5 * s->best_residual ? s->setbacks + 1 : 0;
  s->at_least_leak = s->leak == 0 ? s->at_least_leak + 1 : 0;
  /* A board that cannot bear the least leak shows it at once. */
  if (s->setbacks < (s->at_least_leak > 1 && s->at_least_leak <= 5 ? 2 : 4)) return;
  refine_raise_leak(s);
  refine_copy(p, s, REFINE_V, REFINE_BEST);
  refine_measure(p, s);
}

/* Call this first, and whenever the constants have changed. */
static void refine_begin(const refine_problem* p, refine_state* s) {
  double* v = refine_vector(p, s, REFINE_V);
  /* A problem without an optimum winds v up, and unwinding it would take as many rounds again. */
  for (int k = 0; k < p->size; ++k) {
    if (fabs(v[k]) <= 2 * (double)REFINE_ADC_RANGE) continue;
    memset(v, 0, sizeof(double) * (size_t)p->size);
    s->leak = REFINE_FIRST_LEAK;
  }
  s->rounds = s->remembered = s->slow = s->erratic = s->setbacks = s->patience = s->clipped = 0;
  s->products = s->at_least_leak = 0;
  s->settled = 1;
  s->last_length = 0;
  refine_measure(p, s);
  s->zoom = refine_dot(p, v, v) == 0 ? 1 : refine_clamp(0.05 / refine_push(p, s), 1, 1e15);
}

static void refine_round(const refine_problem* p, const refine_board* board, refine_state* s) {
  const double push = refine_push(p, s);
  const double largest = refine_ask_circuit(p, board, s);
  const double* step = refine_vector(p, s, REFINE_STEP);
  const double length = sqrt(refine_dot(p, step, step));
  const int leak = s->leak;
  ++s->rounds;
  if (!s->settled) { /* Its readings mean nothing. */
    refine_raise_leak(s);
    return;
  }
  refine_choose_leak(p, s, length);
  refine_advance(p, s, !s->clipped && length < 2 * s->last_length);
  s->last_length = s->leak != leak || s->clipped ? 0 : length;
  refine_measure(p, s);
  refine_recover(p, s);

  /* The next step should fill nearly half of the range, and no DAC that matters should clip. */
  const double next_push = refine_push(p, s);
  const double growth = refine_clamp(next_push / push, 0.25, 1) * (s->leak < leak ? 4 : 1);
  const double fitting =
      s->clipped ? s->zoom / 4 : s->zoom * 0.4 / fmax(largest * growth, 1.0 / 80);
  s->zoom = refine_clamp(fmin(fitting, 0.5 / next_push), 1, 1e15);
}

static int refine_goes_on(const refine_state* s, double accuracy, int most_rounds) {
  return s->is_finite && s->rounds < most_rounds && !(s->residual <= accuracy);
}

/* Leaves v at the best point that was seen. */
static void refine_end(const refine_problem* p, refine_state* s) {
  refine_copy(p, s, REFINE_V, REFINE_BEST);
  s->residual = s->best_residual;
}

#endif
