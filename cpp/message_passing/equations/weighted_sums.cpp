// A node's level is its accuracy, and fixes its `way`: the method by which its response is averaged
// over weighted sums of inputs. A share is an arc's part of its target's in-weight, and a lattice
// is a grid to which shares are rounded.

#include "message_passing/equations/weighted_sums.hpp"

#include "message_passing/kernels/lattice.hpp"

namespace cascadence {

// Starts all nodes at `level`, and prepares each one's method. `series` is the Fourier series of
// the responses' curve.
WeightedSums::WeightedSums(const MessageLayout& layout, const WeightedResponses& responses,
                           Series series, int level, Context& context)
    : layout_(layout),
      responses_(responses),
      series_(std::move(series)),
      levels_(layout.num_nodes(), static_cast<uint8_t>(level)),
      ways_(layout.num_nodes()),
      halves_(layout.num_nodes()) {
  require(&layout.graph() == &responses.graph(), "the layout belongs to another graph");
  require(level >= 0 && level <= kTopLevel, "the level is out of range");
  require(series_.coefficients.size() % kLanes == 0 && series_.error >= 0,
          "the series is malformed");
  constexpr int64_t kWorkPerSlot = 16;  // the cost of sorting halves, relative to a plain loop
  context.for_ranges(layout.num_nodes(), kWorkPerSlot * layout.num_slots(),
                     [&](int64_t begin, int64_t end) {
                       for (int64_t node = begin; node < end; ++node)
                         prepare(static_cast<Index>(node));
                     });
  first_ways_ = ways_;
  if (arcs_by(Summation::series) > 0) find_turns(context);
}

// The method for a node at a level: an exact one if the level affords it, and else an
// approximation.
WeightedSums::Summation WeightedSums::way_at(Index node, int level) const {
  constexpr Index kQuickList = 5;      // up to this degree, plain enumeration is as quick
  constexpr Index kAlwaysHalved = 12;  // up to this degree, halves are taken at any level
  // `Halves` multiplies its rounding errors by the ramp's slope, so steeper ramps cannot use it.
  constexpr double kSteepestHalved = 1000;
  // Below the usual level, an exact lattice is taken only if it is about as small as an inexact
  // one.
  constexpr Index kUnitsAtUsualLevel = 256;
  const ShareResponse& f = responses_[node];
  const Index degree = responses_.graph().degree(node), units = responses_.units(node);
  const double finer = std::ldexp(1.0, level - kUsualLevel);
  const bool is_smooth = !series_.coefficients.empty();
  if (is_smooth && level < kUsualLevel) return Summation::series;
  if (f.is_straight() || f(0) >= f(1 + WeightedResponses::kGrain * degree)) return Summation::mean;
  const bool can_halve = !f.curve && f.slope <= kSteepestHalved && degree > kQuickList;
  if (can_halve && degree <= kAlwaysHalved) return Summation::halves;
  if (units > 0 && (level >= kUsualLevel || units <= kUnitsAtUsualLevel * finer))
    return Summation::units;
  constexpr int kHalvedAtLevelZero = 10;  // two more inputs double the cost, as a level should
  const int most_halved = std::min(kHalvedAtLevelZero + 2 * level, Halves::kMostInputs);
  if (can_halve && degree <= most_halved) return Summation::halves;
  if (degree <= most_listed_at(level)) return Summation::list;
  return is_smooth ? Summation::series : Summation::lattice;
}

void WeightedSums::prepare(Index node) {
  ways_[node] = way_at(node, levels_[node]);
  if (ways_[node] == Summation::halves)
    halves_[node] = Halves(responses_.shares(node), responses_[node]);
}

// How many points of the node's inexact lattice span its total in-weight. `squares` is the sum of
// its squared shares.
double WeightedSums::points_in_whole(Index node, double squares) const {
  // At the usual level a lattice has at least `kPoints` points up to where F saturates, and
  // `kPointsPerShare` in a typical weight. Errors fall as the square of the spacing, but more
  // slowly where F jumps, so such a lattice is finer.
  constexpr double kPoints = 128, kPointsPerShare = 6, kFinerForJumps = 2;
  // For a hub that would be too many. Beyond `kHubPoints`, a typical weight gets a third as many.
  constexpr double kHubPoints = 512, kCoarserForHubs = 3;
  const ShareResponse& f = responses_[node];
  const double bending = f.curve || f.is_step() ? 1 : 0.5;  // a ramp bends only at its corners
  constexpr double kTinyShare = 1e-30;                      // avoids dividing by 0
  const double by_range = bending * kPoints / std::clamp(f.saturation(), kTinyShare, 1.0);
  const double by_share = kPointsPerShare / std::sqrt(squares / responses_.graph().degree(node));
  const double points =
      std::max({by_range, bending * std::min(by_share, kHubPoints), by_share / kCoarserForHubs});
  return points * fineness(node) * (responses_.jumps() ? kFinerForJumps : 1);
}

// An evaluation of one node cannot be interrupted, and may be repeated many times. So all of them
// together get a fixed time, and each may also take as long as a pass over all other nodes.
bool WeightedSums::can_raise(Index node) const {
  constexpr double kForAllEvaluations = 1.5e9, kPerArc = 100;  // in nanoseconds
  if (is_exact(node) || levels_[node] == kTopLevel) return false;
  const Summation next = way_at(node, levels_[node] + 1);
  if (next != Summation::lattice && next != Summation::units) return true;
  const std::span<const double> shares = responses_.shares(node);
  double squares = 0;
  for (const double share : shares) squares += share * share;
  const double points =
      next == Summation::units ? responses_.units(node) : 2 * points_in_whole(node, squares);
  const double below_saturation = points * std::clamp(responses_[node].saturation(), 0.0, 1.0);
  const LatticeCost cost(shares.size(), below_saturation, points * std::sqrt(squares), points);
  return cost.least() <=
         kForAllEvaluations / evaluations_ + kPerArc * responses_.graph().num_arcs();
}

bool WeightedSums::raise(Index node) {
  if (!can_raise(node)) return false;
  ++levels_[node];
  prepare(node);
  return true;
}

int64_t WeightedSums::raise_all(Context& context) {
  Pace pace(context);
  int64_t raised = 0;
  for (Index node = 0; node < layout_.num_nodes(); ++node) {
    raised += raise(node);
    pace();
  }
  return raised;
}

// Tabulates each arc's "turn", exp(i omega w) - 1, where omega is the series' frequency and w the
// arc's share on the scale of its target's response. series_kernel.hpp builds on these.
void WeightedSums::find_turns(Context& context) {
  constexpr int64_t kWorkPerSlot = 8;  // the cost of a sine and a cosine, relative to a plain loop
  for (Buffer<double>& part : turns_) part.assign(layout_.num_slots() + kLanes, 0.0);
  context.for_ranges(
      layout_.num_nodes(), kWorkPerSlot * layout_.num_slots(), [&](int64_t begin, int64_t end) {
        for (auto node = static_cast<Index>(begin); node < end; ++node) {
          Index row = 0;
          for (const double share : responses_.shares(node)) {
            const double half_angle = series_.frequency * share * responses_[node].slope / 2;
            const double sine = std::sin(half_angle), cosine = std::cos(half_angle);
            const Slot slot = layout_.slot(node, row++);
            // cos(x) - 1 and sin(x), by half-angle formulas, which keep their digits for small x.
            turns_[0][slot] = -2 * sine * sine;
            turns_[1][slot] = 2 * sine * cosine;
          }
        }
      });
}

int64_t WeightedSums::arcs_by(Summation way) const {
  int64_t arcs = 0;
  for (Index node = 0; node < layout_.num_nodes(); ++node)
    arcs += (ways_[node] == way) * responses_.graph().degree(node);
  return arcs;
}

double WeightedSums::work() const {
  double total = 0;
  for (Index node = 0; node < layout_.num_nodes(); ++node) {
    if (first_ways_[node] >= Summation::series)
      total += fineness(node) * responses_.graph().degree(node);
  }
  return total;
}

}  // namespace cascadence
