#include "searches/annealing.hpp"

namespace cascadence {
namespace {

constexpr double kLastBeta = 10;  // the inverse temperature at which `anneal_to_target` ends
constexpr int kTries = 8;         // draws allowed to find a node that can join the set

// A move is abandoned once its work per run exceeds this number divided by a uniform random one.
// Near hubs a few huge moves would otherwise take all the work. With this heavy-tailed limit, each
// order of magnitude of cost gets an equal share.
constexpr double kUsualMove = 300;
constexpr double kMostWork = 1e18;  // caps such a limit, so that it fits in 64 bits

// The random moves of the annealing. Each proposes a change to `chosen`, and keeps or undoes it.
class Moves {
 public:
  Moves(Chosen& chosen, Random& random)
      : chosen_(chosen),
        search_(chosen.search),
        network_(chosen.process.network()),
        random_(random),
        total_(NodeValues(network_.num_nodes(), search_.plan.values).total()),
        mean_value_(static_cast<double>(total_) / network_.num_nodes()) {}

  // The objective to maximise: the size summed over the runs, in nodes of mean value. It is negated
  // when the chosen nodes are immune.
  double value() {
    return (search_.plan.role == Role::seed ? 1 : -1) * chosen_.sample().size() / mean_value_;
  }

  // A move within a budget: adds one node, removes others until the set fits, and tries to use up
  // any budget left over. The move is kept if the objective falls by at most `tolerated`.
  void exchange(std::span<const Index> ranked, double tolerated) {
    const double before = value();
    Index leaving = any_of(chosen_.nodes(), random_);
    const Index joining = near(leaving, ranked);
    if (!chosen_.is_free(joining)) return;
    chosen_.choose(joining);
    for (; chosen_.cost() > search_.limit; leaving = any_of(chosen_.nodes(), random_)) {
      if (leaving != joining) chosen_.release(leaving);
    }
    for (int i = 0; i < kTries && chosen_.cost() < search_.limit; ++i) {
      const Index node = near(joining, ranked);
      if (chosen_.is_free(node) && chosen_.cost() + chosen_.cost_of(node) <= search_.limit)
        chosen_.choose(node);
    }
    chosen_.keep_if(value() >= before - tolerated);
  }

  // A move towards a target, at inverse temperature `beta`: removes a random seed, and adds others
  // until the target is met again, within a randomly drawn allowance of cost.
  void repair(double beta) {
    const int64_t size = chosen_.sample().size(), cost = chosen_.cost(), runs = search_.plan.runs;
    const double allowed = cost + exponential(random_) / beta * cost / chosen_.count();
    const double most_work = kUsualMove * runs / (1 - random_.uniform());
    if (!chosen_.release(any_of(chosen_.nodes(), random_), std::min(most_work, kMostWork)))
      return chosen_.undo();
    for (int failures = 0;
         failures < kTries && chosen_.cost() + 1 <= allowed && !chosen_.meets_target();) {
      const Index node = replacement();
      if (chosen_.is_free(node) && chosen_.cost() + chosen_.cost_of(node) <= allowed) {
        chosen_.choose(node);
      } else {
        ++failures;
      }
    }
    // A move that saves no cost must also lose little size. If the target is less than all nodes, a
    // surplus over it is what later lets a seed go.
    const double tolerated = runs * mean_value_ * exponential(random_) * kLastBeta / (2 * beta);
    const bool is_good = chosen_.cost() < cost || chosen_.sample().size() + tolerated >= size;
    chosen_.keep_if(chosen_.meets_target() && is_good);
  }

  // Proposes a node to add, in one of four equally likely ways: a uniform candidate; a candidate of
  // log-uniform rank, which favours the top; a neighbour of a random chosen node; or a neighbour of
  // `node`. The result may be kNone, or not free.
  Index near(Index node, std::span<const Index> ranked) {
    const int64_t way = random_.below(4);
    if (way == 0 || node == kNone) return any_of(ranked, random_);
    if (way == 1)
      return ranked[static_cast<int64_t>(std::pow(ranked.size(), random_.uniform())) - 1];
    if (way == 2) node = any_of(chosen_.nodes(), random_);
    return any_of((random_.below(2) ? network_.in() : network_.out())[node], random_);
  }

 private:
  // Proposes a seed to make up for a removed one: a node that the move has left inactive. If the
  // target is less than all nodes, half of the proposals are uniform candidates instead. With a
  // deadline, it walks a geometric number of arcs upstream, where a seed may act in time.
  Index replacement() {
    const bool wants_all = search_.limit >= search_.plan.runs * total_;
    if (!wants_all && random_.below(2) == 0) return any_of(search_.candidates.nodes, random_);
    Index node = chosen_.sample().lost_node(random_);
    while (search_.plan.scheme.steps && node != kNone && random_.below(2) == 0)
      node = any_of(network_.in()[node], random_);
    return node;
  }

  Chosen& chosen_;
  const Search& search_;
  const Graph& network_;
  Random& random_;
  int64_t total_;
  double mean_value_;
};

// The annealing loop. Until the work is spent, it calls move(progress), with progress rising from 0
// to 1. Returns the set that had the highest score().
template <class Move, class Score>
NodeSet anneal(Chosen& chosen, Move move, Score score) {
  const double first = chosen.step();
  NodeSet best = chosen.nodes();
  auto highest = score();
  for (double spent = first; spent < 1; spent = chosen.step()) {
    move((spent - first) / (1 - first));
    if (const auto now = score(); now > highest) {
      highest = now;
      best = chosen.nodes();
    }
  }
  return best;
}

}  // namespace

// Simulated annealing by exchanges of nodes within the budget. Returns the best set seen. `ranked`
// lists the candidates, the most promising first.
NodeSet anneal_within_budget(Chosen& chosen, std::span<const Index> ranked, Random& random) {
  // The temperature falls linearly to 0. It starts at this many nodes for a deterministic model,
  // and otherwise at sqrt(runs), the scale of the noise in a sum over runs.
  constexpr double kHottestIfAlike = 4;
  const auto runs = static_cast<double>(chosen.search.plan.runs);
  const double hottest = runs == 1 ? kHottestIfAlike : std::sqrt(runs);
  Moves moves(chosen, random);
  const auto move = [&](double done) {
    moves.exchange(ranked, hottest * (1 - done) * exponential(random));
  };
  return anneal(chosen, move, [&] { return moves.value(); });
}

// Thins out the seeds that only together set off one giant avalanche. It removes one, so that the
// cascade stalls, and exchanges the others until it passes half of the target again. That repeats
// until `share` of the work is spent. Returns the last set that passed.
NodeSet anneal_stalled(Chosen& seeds, double share, Random& random) {
  constexpr double kTemperature = 0.25;  // in nodes of mean value
  // A seed whose removal takes less work than this does not hold up the giant avalanche.
  constexpr int64_t kLocalMove = 3000;
  // The typical work allowed for a move, used like `kUsualMove`. It is higher because these seeds
  // are hubs, and it grows with the mean degree.
  constexpr double kLeastExchange = 8000, kExchangePerDegree = 400;
  const double usual =
      std::max(kLeastExchange, kExchangePerDegree * mean_degree(seeds.process.network()));
  Moves moves(seeds, random);
  NodeSet best = seeds.nodes(), movable;
  for (const Index node : best) {
    if (!seeds.release(node, kLocalMove)) movable.push_back(node);
    seeds.undo();
  }
  // The cost of the last set that passed half of the target. Exchanges must stay below it.
  int64_t least = INT64_MAX;
  while (!movable.empty() && seeds.spend() < share) {
    std::swap(movable[random.below(std::ssize(movable))], movable.back());
    const Index leaving = movable.back();
    if (2 * seeds.sample().size() >= seeds.search.limit) {
      best = seeds.nodes();
      least = seeds.cost();
      seeds.release(leaving);
      seeds.keep();
      movable.pop_back();
      continue;
    }
    const Index joining = moves.near(leaving, seeds.search.candidates.nodes);
    if (!seeds.is_free(joining) ||
        seeds.cost() + seeds.cost_of(joining) - seeds.cost_of(leaving) >= least)
      continue;
    const double tolerated = moves.value() - kTemperature * exponential(random);
    if (seeds.release(leaving, std::min(usual / (1 - random.uniform()), kMostWork))) {
      seeds.choose(joining);
      if (moves.value() >= tolerated) {
        seeds.keep();
        movable.back() = joining;
      }
    }
    seeds.undo();
  }
  return best;
}

// Simulated annealing among the sets that meet the target. Returns the cheapest seen. The inverse
// temperature goes linearly from `first_beta` to `kLastBeta`.
NodeSet anneal_to_target(Chosen& seeds, double first_beta, Random& random) {
  // The start has no needless seed. So if it costs no more than the cheapest candidate, it is best.
  int64_t cheapest = INT64_MAX;
  for (const Index node : seeds.search.candidates.nodes)
    cheapest = std::min(cheapest, seeds.cost_of(node));
  if (seeds.cost() <= cheapest) return seeds.nodes();
  Moves moves(seeds, random);
  const auto move = [&](double done) {
    if (seeds.count() > 0) moves.repair(first_beta + (kLastBeta - first_beta) * done);
  };
  return anneal(seeds, move, [&] { return std::pair(-seeds.cost(), -seeds.count()); });
}

}  // namespace cascadence
