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
  REFINE_LEAKS = 5,   /* Settings of the leaks, from the one that conducts least. */
  REFINE_FIRST_LEAK = 1,
  REFINE_MOST_READS = 8,
  REFINE_ADC_RANGE = 2 /* In full scales, either way. */
};

/* The measure of the error. */
static const double REFINE_RADIUS = 0.25;       /* Full scales to the optimum, as it is assumed. */
static const double REFINE_LEAST_SCALE = 1e-6;  /* Against a smaller one, errors are absolute. */
static const double REFINE_DISTANCE_WEIGHT = 3; /* The user may measure by a smaller optimizer. */
static const double REFINE_ROW_ALLOWANCE = 10;  /* A row's own terms are the stricter measure. */
static const double REFINE_TINY = 1e-300;       /* Keeps a divisor above zero. */

/* The readings. */
static const double REFINE_NOISE_COUNTS = 10;  /* Readings at rest still differ by this much, */
static const double REFINE_NOISE_SHARE = 0.01; /* and by this share of full scale. */
static const double REFINE_LEVEL_SHARE = 0.95; /* A level is as rough as the resistors, */
static const double REFINE_LEVEL_COUNTS = 3;   /* and as the converters. */
static const double REFINE_CLIP_SHARE = 0.98;  /* Of the ADC's range, whose end is rough too. */

/* The steps. A cosine is that between the last two. */
static const double REFINE_RIDGE = 1e-3;          /* Keeps the mix from fitting rough readings. */
static const double REFINE_BACKWARD = 0.3;        /* Steps that a jump may go back. */
static const double REFINE_EDGE_COSINE = 0.7;     /* Above it, steps may be following an edge. */
static const double REFINE_USEFUL_MIX = 0.5;      /* Of a step's square, for a mix to remove. */
static const double REFINE_EDGE_SPEEDUP = 1.5;    /* Above 1, so that edges take few rounds. */
static const double REFINE_STRAIGHT_COSINE = 0.8; /* Above it, the leak holds the steps back. */
static const double REFINE_TURNED_COSINE = 0.3;   /* Below it, the circuit's errors steer them. */
static const double REFINE_SETBACK = 5;           /* Times the best residual. Less is normal. */
static const double REFINE_WOUND_UP = 2;          /* ADC ranges, beyond which v is no answer. */

/* The leaks, in rounds. */
enum {
  REFINE_MOST_TURNS = 4,          /* A few come with any change of the active set. */
  REFINE_MOST_SETBACKS = 4,       /* The same holds for these. */
  REFINE_TRIAL_ROUNDS = 5,        /* A board that cannot bear the least leak shows it at once, */
  REFINE_MOST_TRIAL_SETBACKS = 2, /* so fewer setbacks end its trial. */
  REFINE_ADDED_PATIENCE = 8,      /* After a failed trial, besides doubling. */
  REFINE_MOST_PATIENCE = 1000     /* Doubling stops here, far from an overflow. */
};

/* The zoom. Steps and pushes are in full scales. */
static const double REFINE_FIRST_PUSH = 0.05; /* Small, since the step that follows is unknown. */
static const double REFINE_MOST_PUSH = 0.5;   /* No DAC that matters should clip. */
static const double REFINE_STEP_FILL = 0.4;   /* Leaves room for a step that is twice as long. */
static const double REFINE_LEAST_STEP = 1.0 / 80; /* A shorter one is read too roughly to go by. */
static const double REFINE_LEAST_GROWTH = 0.25;   /* A step may shrink less than its push has. */
static const double REFINE_LEAK_RATIO = 4;   /* Between settings. Steps grow as the leak falls. */
static const double REFINE_CLIP_RETREAT = 4; /* A clipped step does not show its length. */
static const double REFINE_MOST_ZOOM = 1e15; /* A double has no more digits. */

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

static double refine_denominator(double value) { return value < REFINE_LEAST_SCALE ? 1 : value; }

/* By its bits, since -ffast-math makes isfinite() always true. */
static int refine_is_finite(double value) {
  uint64_t bits;
  memcpy(&bits, &value, sizeof bits);
  return (bits >> 52 & 0x7ff) != 0x7ff;
}

/* Whether r only holds the output against its limit at zero. */
static int refine_is_held(const refine_channel* c, double r) { return c->sign * r > 0; }

/* Sets r, and estimates the relative error: the larger of the violation and of the duality gap.
   It is infinite if an input is no finite number, or is so large that a sum overflows. */
static void refine_measure(const refine_problem* p, refine_state* s) {
  const double* v = refine_vector(p, s, REFINE_V);
  double* r = refine_vector(p, s, REFINE_R);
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
    const int held = refine_is_held(c, r[k]);
    gap += c->price * fabs(r[k]) * fmax(fabs(v[k]), held ? 0 : REFINE_RADIUS);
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
  const double violation = fmax(REFINE_DISTANCE_WEIGHT * distance / refine_denominator(largest_x),
                                own / REFINE_ROW_ALLOWANCE);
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
  double largest = REFINE_TINY;
  for (int k = 0; k < p->size; ++k) {
    const double push = fabs(r[k]) / p->channels[k].weight;
    largest = fmax(largest, refine_is_held(&p->channels[k], r[k]) ? fmin(push, fabs(v[k])) : push);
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
  const double allowed = REFINE_NOISE_COUNTS + REFINE_NOISE_SHARE * p->full_count;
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

/* Whether an output rests on its level, which lies `room` below it. It is then exactly zero.
   `count` is the ADC's step. All three are in full scales. */
static int refine_is_at_level(const refine_channel* c, double r, double reading, double room,
                              double count) {
  const int is_near = c->sign * reading <= -REFINE_LEVEL_SHARE * room + REFINE_LEVEL_COUNTS * count;
  const int is_drawn_there = room == 0 || c->sign * reading < 0 || refine_is_held(c, r);
  return c->sign != 0 && is_near && is_drawn_there;
}

static int refine_fills_adc(double reading) {
  return fabs(reading) > REFINE_CLIP_SHARE * (double)REFINE_ADC_RANGE;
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
    const int at_level = refine_is_at_level(&p->channels[k], r[k], reading, room, count);
    step[k] = at_level && room < 1 ? -v[k] : reading / s->zoom;
    if (sign * (v[k] + step[k]) < 0) step[k] = -v[k];
    s->clipped |= (at_level && room == 1) || refine_fills_adc(reading);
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
  const double square = refine_dot(p, step, step) + REFINE_TINY;
  double matrix[REFINE_MEMORY][REFINE_MEMORY], shares[REFINE_MEMORY], removed = 0;
  for (int i = 0; i < used; ++i) {
    const double* change = refine_vector(p, s, REFINE_CHANGES + i);
    for (int j = 0; j < used; ++j)
      matrix[i][j] = refine_dot(p, change, refine_vector(p, s, REFINE_CHANGES + j));
    matrix[i][i] += REFINE_RIDGE * (matrix[i][i] + square);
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

/* The optimum lies ahead of every step, so a jump back has been misled by noise. */
static int refine_leads_back(const refine_problem* p, const double* jump, const double* step) {
  return refine_dot(p, jump, step) < -REFINE_BACKWARD * refine_dot(p, step, step);
}

/* Along an edge of an LP all steps are equal, and no mix is shorter. */
static int refine_is_on_edge(const refine_state* s, double removed, int leads_back) {
  return s->cosine > REFINE_EDGE_COSINE && (removed < REFINE_USEFUL_MIX || leads_back);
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
  const int leads_back = refine_leads_back(p, jump, step);
  const int on_edge = refine_is_on_edge(s, removed, leads_back);
  for (int k = 0; k < p->size; ++k) {
    const int sign = p->channels[k].sign;
    if (sign != 0 && v[k] == 0) continue;
    v[k] += on_edge ? REFINE_EDGE_SPEEDUP * move[k] : leads_back ? 0 : jump[k];
    if (sign * v[k] < 0) v[k] = 0;
  }
}

static void refine_raise_leak(refine_state* s) {
  if (s->leak < REFINE_FIRST_LEAK && s->patience < REFINE_MOST_PATIENCE)
    s->patience = 2 * s->patience + REFINE_ADDED_PATIENCE;
  if (s->leak < REFINE_LEAKS - 1) ++s->leak;
  s->slow = s->erratic = s->setbacks = 0;
  s->last_length = 0;
}

static int refine_has_halved(const refine_state* s, double length) {
  return length <= s->last_length / 2;
}
static int refine_has_doubled(const refine_state* s, double length) {
  return !(length < 2 * s->last_length);
}
static int refine_keeps_straight(const refine_state* s) {
  return s->cosine > REFINE_STRAIGHT_COSINE;
}
static int refine_has_turned(const refine_state* s) { return s->cosine < REFINE_TURNED_COSINE; }

/* Steps that keep their direction and their length are held back by the leak. Steps that keep
   their length and turn come from errors in the circuit, which more leak damps. */
static void refine_choose_leak(const refine_problem* p, refine_state* s, double length) {
  s->cosine = 0;
  if (s->last_length == 0) return;
  if (refine_has_halved(s, length)) {
    s->slow = s->erratic = 0;
    return;
  }
  s->cosine =
      refine_dot(p, refine_vector(p, s, REFINE_STEP), refine_vector(p, s, REFINE_LAST_STEP)) /
      (length * s->last_length);
  s->slow = refine_keeps_straight(s) ? s->slow + 1 : 0;
  s->erratic += refine_has_turned(s);
  if (s->erratic >= REFINE_MOST_TURNS) refine_raise_leak(s);
  if (s->slow <= s->patience || s->leak == 0) return;
  --s->leak;
  s->slow = s->erratic = 0;
}

static int refine_has_lost_ground(const refine_state* s) {
  return s->residual > REFINE_SETBACK * s->best_residual;
}

static int refine_tries_least_leak(const refine_state* s) {
  return s->at_least_leak > 1 && s->at_least_leak <= REFINE_TRIAL_ROUNDS;
}

/* Goes back to the best point, with more leak, if it has stayed far worse than that. */
static void refine_recover(const refine_problem* p, refine_state* s) {
  s->setbacks = refine_has_lost_ground(s) ? s->setbacks + 1 : 0;
  s->at_least_leak = s->leak == 0 ? s->at_least_leak + 1 : 0;
  const int most = refine_tries_least_leak(s) ? REFINE_MOST_TRIAL_SETBACKS : REFINE_MOST_SETBACKS;
  if (s->setbacks < most) return;
  refine_raise_leak(s);
  refine_copy(p, s, REFINE_V, REFINE_BEST);
  refine_measure(p, s);
}

/* A problem without an optimum winds v up, and unwinding it would take as many rounds again. */
static int refine_is_wound_up(const refine_problem* p, const double* v) {
  for (int k = 0; k < p->size; ++k) {
    if (!(fabs(v[k]) <= REFINE_WOUND_UP * (double)REFINE_ADC_RANGE)) return 1;
  }
  return 0;
}

/* Call this first, and whenever the constants have changed. */
static void refine_begin(const refine_problem* p, refine_state* s) {
  double* v = refine_vector(p, s, REFINE_V);
  if (refine_is_wound_up(p, v)) {
    memset(v, 0, sizeof(double) * (size_t)p->size);
    s->leak = REFINE_FIRST_LEAK;
  }
  s->rounds = s->remembered = s->slow = s->erratic = s->setbacks = s->patience = s->clipped = 0;
  s->products = s->at_least_leak = 0;
  s->settled = 1;
  s->last_length = 0;
  refine_measure(p, s);
  s->zoom = refine_dot(p, v, v) == 0
                ? 1
                : refine_clamp(REFINE_FIRST_PUSH / refine_push(p, s), 1, REFINE_MOST_ZOOM);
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
  refine_advance(p, s, !s->clipped && !refine_has_doubled(s, length));
  s->last_length = s->leak != leak || s->clipped ? 0 : length;
  refine_measure(p, s);
  refine_recover(p, s);

  const double next_push = refine_push(p, s);
  const double growth = refine_clamp(next_push / push, REFINE_LEAST_GROWTH, 1) *
                        (s->leak < leak ? REFINE_LEAK_RATIO : 1);
  const double fitting =
      s->clipped ? s->zoom / REFINE_CLIP_RETREAT
                 : s->zoom * REFINE_STEP_FILL / fmax(largest * growth, REFINE_LEAST_STEP);
  s->zoom = refine_clamp(fmin(fitting, REFINE_MOST_PUSH / next_push), 1, REFINE_MOST_ZOOM);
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
