#pragma once

#include <algorithm>
#include <vector>

#include "simulation/random.hpp"
#include "simulation/threshold_draw.hpp"

// How a node of a single run measures its active neighbours: in whole amounts, of which it needs
// so many.
namespace cascadence {

// Each neighbour counts 1.
class ByCount {
 public:
  using Amount = int32_t;

  explicit ByCount(const Problem& problem) : out_(problem.graph.out()) {
    for (Index node = 0; node < problem.graph.num_nodes(); ++node) {
      const CountDraw draw(problem.response(node), problem.graph.degree(node));
      fixed_.push_back(draw(std::array{0.0})[0]);
      if (draw.choices() > 1) drawn_.push_back({node, draw});
    }
    // Searches of equal length then follow one another, and the processor foresees their ends.
    std::stable_sort(drawn_.begin(), drawn_.end(), [](const Drawn& a, const Drawn& b) {
      return a.draw.choices() < b.draw.choices();
    });
  }

  void draw_needs(Random random, Buffer<Amount>& needs) const {
    needs = fixed_;
    for (const auto& [node, draw] : drawn_) needs[node] = draw(std::array{random.uniform()})[0];
  }

  // Calls visit(follower, amount).
  template <class Visit>
  void for_followers(Index node, Visit visit) const {
    for (const Index follower : out_[node]) visit(follower, Amount{1});
  }

 private:
  struct Drawn {
    Index node;
    CountDraw draw;
  };

  const Adjacency& out_;
  Buffer<Amount> fixed_;
  std::vector<Drawn> drawn_;
};

// Each neighbour counts by its weight.
class ByWeight {
 public:
  using Amount = int64_t;

  explicit ByWeight(const WeightedResponses& responses)
      : out_(responses.graph().out()), amounts_(responses.outgoing<Amount>(Draw::kWhole)) {
    for (Index node = 0; node < responses.graph().num_nodes(); ++node) {
      const Draw draw(responses[node]);
      fixed_.push_back(draw(0));
      if (draw.is_random()) drawn_.emplace_back(node, draw);
    }
  }

  void draw_needs(Random random, Buffer<Amount>& needs) const {
    needs = fixed_;
    for (const auto& [node, draw] : drawn_) needs[node] = draw(random.uniform());
  }

  template <class Visit>
  void for_followers(Index node, Visit visit) const {
    const Amount* amount = amounts_.data() + out_.offsets[node];
    for (const Index follower : out_[node]) visit(follower, *amount++);
  }

 private:
  using Draw = AmountDraw<Amount>;

  const Adjacency& out_;
  Buffer<Amount> amounts_, fixed_;
  std::vector<std::pair<Index, Draw>> drawn_;
};

// Calls body(exposure) with the kind that the problem has.
template <class Body>
auto with_exposure(const Problem& problem, Body body) {
  return problem.weighted ? body(ByWeight(*problem.weighted)) : body(ByCount(problem));
}

}  // namespace cascadence
