#pragma once

// Finished runs on timed contacts, with the operations of `ReversibleRuns`.
//
// Each node holds the moment at which it adopts. A further seed can only make adoptions earlier, so
// it follows just the nodes whose moment falls, from the earliest on, as in Dijkstra's algorithm.
//
// Finding a node's moment means going through all its contacts. So each node also keeps `lacking`:
// at least so many more of its contacts must become active before it can adopt sooner.

#include <queue>

#include "simulation/contacts/contact_lists.hpp"
#include "simulation/contacts/contact_process.hpp"
#include "simulation/single_runs/logged_runs.hpp"

namespace cascadence {

// Stands in for a rule of exposure (exposure.hpp), so that `LoggedRuns` can work on contacts.
struct ContactRule {
  using Amount = int32_t;

  const ContactProcess& process;
  const ContactLists& lists;

  const Graph& graph() const { return process.network(); }
  double in_neighbours(Index node, Amount lacking) const {
    return std::min(lacking, graph().degree(node) + 1);
  }
};

struct ContactState {
  static constexpr Index kNever = INT32_MAX;

  double level;  // its uniform number
  float least;   // see `ContactProcess::least`
  Index moment, lacking;
  bool is_seed, is_immune;

  bool active() const { return moment != kNever; }
};

class ContactRuns : public LoggedRuns<ContactRule, ContactState> {
 public:
  ContactRuns(const ContactRule& rule, const Graph& network, const SamplePlan& plan,
              Context& context)
      : LoggedRuns(rule, NodeValues(network.num_nodes(), plan.values), plan.runs, context),
        worst_case_(plan.worst_case) {}

  // The stream from which a run of a batch draws the same numbers.
  static Random stream_of(const Block& block, int run) { return block.levels().skip(run); }

  void draw(Random levels);
  void settle();

  bool can_gain(Index node) const { return run_[node].moment > 0; }

  bool seed(Index node, int64_t most_work = INT64_MAX);
  bool unseed(Index node, int64_t most_work);
  bool protect(Index node, int64_t most_work);
  bool expose(Index node, int64_t most_work);

 private:
  static constexpr Index kNever = ContactState::kNever;

  // A node whose adoption has moved between these two moments, and whose contacts do not know yet.
  struct Shift {
    Index earlier, later, node;

    bool operator<(const Shift& other) const { return earlier > other.earlier; }  // for the heap
  };

  void update(Index node);
  Index first_adoption(Index node, Index& lacking);
  bool spread(int64_t most_work);
  bool take_back(Index first, int64_t most_work);
  void drop(Index node);

  bool worst_case_;
  std::priority_queue<Shift, Buffer<Shift>> hastened_;
  Buffer<Shift> dropped_;
  Buffer<Index> due_;      // nodes whose `lacking` has run out, to be recomputed
  Buffer<Index> leaving_;  // at each position of one node's list: the active events that leave
};

}  // namespace cascadence
