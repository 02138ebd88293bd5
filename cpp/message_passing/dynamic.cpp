#include "message_passing/dynamic.hpp"

namespace cascadence {
namespace {

// Older tries come too late, or have faded below rounding.
int64_t ages_that_count(Tries tries, int64_t steps) {
  constexpr double kLostInRounding = 1e-18;
  double ages = std::min<double>(tries.count, steps);
  if (tries.fade < 1) ages = std::min(ages, std::log(kLostInRounding) / std::log(tries.fade));
  return std::max<int64_t>(static_cast<int64_t>(ages), 1);
}

class DynamicMessages {
 public:
  DynamicMessages(const DynamicProblem& problem, Context& context)
      : problem_(problem),
        in_(problem.graph.in()),
        nodes_(problem.graph.num_nodes()),
        arcs_(problem.graph.num_arcs()),
        node_values_(nodes_, problem.values),
        context_(context),
        is_memoryless_(problem.tries.fade == 1 && problem.tries.count >= problem.steps),
        ages_(is_memoryless_ ? 1 : ages_that_count(problem.tries, problem.steps)),
        reverse_(problem.graph.reverse_arcs(context)),
        messages_(arcs_),
        trying_(arcs_ * ages_, 0.0),
        escaped_without_(arcs_, 1.0),
        escaped_(nodes_, 1.0),
        through_neighbours_(nodes_, 0.0),
        node_probability_(problem.seeds.begin(), problem.seeds.end()) {}

  // Steps the messages forward, until the last step or until nothing changes. Gives each node's
  // final probability, and rho at each step.
  DynamicSolution solve() {
    Buffer<double> rho{current_rho()};
    const int64_t work = int64_t{arcs_} * ages_ + nodes_;
    for (int64_t step = 1; step <= problem_.steps; ++step) {
      context_.check();
      int64_t changes = context_.sum_ranges(
          arcs_, work, [&](int64_t begin, int64_t end) { return pass_on(begin, end, step); });
      spontaneously_ += (1 - spontaneously_) * problem_.timing.spontaneous_at(step);
      changes += context_.sum_ranges(
          nodes_, work, [&](int64_t begin, int64_t end) { return gather(begin, end); });
      rho.push_back(current_rho());
      context_.advance(1);
      if (changes == 0 && step >= std::ssize(problem_.timing.spontaneous)) break;
    }
    const double last = rho.back();
    rho.resize(problem_.steps + 1, last);
    return {std::move(node_probability_), std::move(rho)};
  }

 private:
  // Along an arc, with its target held inactive.
  struct Message {
    double through_neighbours = 0;  // the chance that the source has adopted in that way
    double active = 0;              // that it has adopted at all
    double reached = 0;             // that it has reached the target: 1 - theta
  };

  double current_rho() const {
    long double sum = 0;
    for (Index node = 0; node < nodes_; ++node) sum += node_probability_[node] * node_values_(node);
    return std::min(static_cast<double>(sum / node_values_.total()), 1.0);
  }

  // One step of a node that has escaped its sources with that probability. A node that has been
  // reached adopts with its rate. Returns its chance of being active.
  double adopt(Index node, double escaped, double& through_neighbours) const {
    through_neighbours += problem_.timing.rate_of(node) * (1 - escaped - through_neighbours);
    return chance_of_being_active(problem_.seeds[node], problem_.susceptible[node],
                                  through_neighbours, spontaneously_);
  }

  // Brings each source up to the step before, and lets it try. Returns how many arcs changed.
  int64_t pass_on(int64_t begin, int64_t end, int64_t step) {
    const int64_t ages = std::min(ages_, step);  // that can be in use
    Buffer<double> by_age(ages);                 // the chance of a try
    double tabulated = NAN;
    int64_t changes = 0;
    for (int64_t arc = begin; arc < end; ++arc) {
      const Index source = in_.nodes[arc], back = reverse_[arc];
      Message& message = messages_[arc];
      const Message before = message;
      const double escaped = back == kNone ? escaped_[source] : escaped_without_[back];
      message.active = adopt(source, escaped, message.through_neighbours);

      if (problem_.chances[arc] != tabulated) tabulate(tabulated = problem_.chances[arc], by_age);
      double* const trying = &trying_[arc * ages_];
      double younger = message.active - before.active;
      if (is_memoryless_) younger += trying[0];
      for (int64_t age = 0; age < ages; ++age) {
        const double success = younger * by_age[age];
        message.reached += success;
        younger = std::exchange(trying[age], younger - success);
      }
      changes += message.reached != before.reached || message.active != before.active;
    }
    return changes;
  }

  void tabulate(double chance, std::span<double> by_age) const {
    std::fill(by_age.begin(), by_age.end(), chance);
    if (problem_.tries.fade == 1) return;
    double hazard = hazard_of(chance);
    for (double& faded : by_age.subspan(1)) faded = -std::expm1(-(hazard *= problem_.tries.fade));
  }

  // Each product that leaves one arc out comes from those before it and those after, since a factor
  // may be 0. Returns how many nodes changed.
  int64_t gather(int64_t begin, int64_t end) {
    const auto theta = [&](Index arc) { return std::clamp(1 - messages_[arc].reached, 0.0, 1.0); };
    int64_t changes = 0;
    for (auto node = static_cast<Index>(begin); node < end; ++node) {
      double before = 1, after = 1;
      for (Index arc = in_.offsets[node]; arc < in_.offsets[node + 1]; ++arc) {
        escaped_without_[arc] = before;
        before *= theta(arc);
      }
      for (Index arc = in_.offsets[node + 1]; arc-- > in_.offsets[node];) {
        escaped_without_[arc] *= after;
        after *= theta(arc);
      }
      escaped_[node] = before;
      const double active = adopt(node, before, through_neighbours_[node]);
      changes += std::exchange(node_probability_[node], active) != active;
    }
    return changes;
  }

  const DynamicProblem& problem_;
  const Adjacency& in_;
  Index nodes_, arcs_;
  NodeValues node_values_;
  Context& context_;
  // Tries that neither end nor fade need not be told apart by their age.
  bool is_memoryless_;
  int64_t ages_;
  double spontaneously_ = 0;  // the chance that a spontaneous adoption has come
  // Per arc.
  Buffer<Index> reverse_;
  Buffer<Message> messages_;
  Buffer<double> trying_;  // by age: the chance that the source adopted then, and has failed so far
  Buffer<double> escaped_without_;  // that its target has escaped all other sources
  // Per node.
  Buffer<double> escaped_, through_neighbours_, node_probability_;
};

}  // namespace

DynamicSolution dynamic_message_passing(const DynamicProblem& problem, Context& context) {
  require_arc_chances(problem.graph, problem.chances);
  require_chances(problem.graph, problem.seeds);
  require_chances(problem.graph, problem.susceptible);
  problem.tries.require_valid();
  problem.timing.require_fits(problem.graph);
  require(problem.timing.noise == 0, "the equations know no noise");
  require(problem.steps >= 0 && problem.steps < kMaxArcs, "the number of steps is out of range");
  return DynamicMessages(problem, context).solve();
}

}  // namespace cascadence
