// T is the map, and q* its least fixed point. The rules that prove bounds on q* are numbered in
// verifier.hpp.

#include "message_passing/solver/verifier.hpp"

#include <algorithm>
#include <utility>

namespace cascadence {
namespace {

// A proof of an upper bound is abandoned once it has doubled the total work, plus this many passes.
// Otherwise a cycle that amplifies the overshoot could keep rising for ever.
constexpr int64_t kSparePasses = 64;

}  // namespace

// `start` is the first lower bound, and must lie below q*.
Verifier::Verifier(const MonotoneMap& map, State start, int64_t max_rounds, Context& context)
    : map_(map),
      wiring_(map.wiring()),
      context_(context),
      budget_(wiring_, max_rounds),
      sweeper_(
          wiring_, Sweeper::Order::in_place,
          [this](Index batch, const double* state, Workspace& work, double* out) {
            if (side_) return map_.bound(*side_, batch, state, work, out);
            map_.update(batch, state, work, out);
          },
          context, map.node_values()),
      lower_(std::move(start)),
      rho_lower_(map_.rho(lower_, context)) {}

double Verifier::raise_lower(double threshold, Index lazy) {
  side_ = Side::below;
  const double gain =
      sweeper_.round(lower_, {.threshold = threshold, .settled = kNearlyCertain, .lazy = lazy});
  rho_lower_ += gain;
  return gain;
}

double Verifier::take_shortcuts(const State& other) {
  const double before = rho_lower_;
  map_.take_shortcuts(lower_, other, shortcuts_, context_);
  sweeper_.wake_all();
  recount();
  return rho_lower_ - before;
}

// Raises the proposal, each time by the share `overshoot` too far, until T(q) <= q, which makes it
// an upper bound (rule 2). Fails if its rho passes `limit`, or the work runs out.
bool Verifier::prove_upper(State& proposal, double overshoot, double limit, Index lazy) {
  side_ = Side::above;
  const int64_t give_up = 2 * sweeper_.work() + kSparePasses * wiring_.num_slots();
  double rho = map_.rho(proposal, context_);
  sweeper_.wake_all();
  while (rho <= limit && !sweeper_.at_rest()) {
    if (spent() || sweeper_.work() > give_up) return false;
    rho += sweeper_.round(proposal, {.overshoot = overshoot, .lazy = lazy});
    if (sweeper_.at_rest()) sweeper_.wake_deferred_hubs();
  }
  if (rho > limit) return false;
  rho_upper_ = std::min(rho_upper_, map_.rho(proposal, context_));
  return true;
}

// Lowers the proposal until q <= T(q). If T is concave, that makes it a lower bound (rule 3), and
// it is merged into the present one. Returns whether that succeeded.
bool Verifier::prove_lower(State& proposal, double overshoot) {
  if (!map_.is_concave()) return false;
  side_ = Side::below;
  const int64_t give_up = 2 * sweeper_.work();
  for (sweeper_.wake_all(); !sweeper_.at_rest();) {
    if (spent() || sweeper_.work() > give_up) return false;
    sweeper_.round(
        proposal,
        {.overshoot = overshoot, .settled = INFINITY, .direction = Sweeper::Direction::down});
  }
  for (std::size_t i = 0; i < lower_.size(); ++i) lower_[i] = std::max(lower_[i], proposal[i]);
  recount();
  return true;
}

void Verifier::descend_from_one(int64_t rounds) {
  side_ = Side::above;
  State upper(lower_.size(), 1.0);
  sweeper_.wake_all();
  for (int64_t i = 0; i < rounds && !sweeper_.at_rest(); ++i) {
    sweeper_.round(upper, {.settled = INFINITY, .direction = Sweeper::Direction::down});
  }
  rho_upper_ = std::min(rho_upper_, map_.rho(upper, context_));
}

Sweeper& Verifier::unrounded() {
  side_.reset();
  sweeper_.wake_all();
  return sweeper_;
}

}  // namespace cascadence
