#include "reconstruction/time_messages.hpp"

#include <algorithm>
#include <optional>

#include "reconstruction/node_update.hpp"

namespace cascadence {
namespace {

// Each node's window: the times of adoption that the observations allow it, ends included.
Buffer<TimeWindow> checked_windows(const CascadeModel& model, std::span<const Index> earliest,
                                   std::span<const Index> latest) {
  model.require_valid();
  const Index nodes = model.network->num_nodes();
  require(std::ssize(earliest) == nodes && std::ssize(latest) == nodes, "each node needs a window");
  Buffer<TimeWindow> windows(nodes);
  for (Index node = 0; node < nodes; ++node) {
    require(0 <= earliest[node] && earliest[node] <= latest[node] && latest[node] <= model.never(),
            "a window of times is out of range");
    windows[node] = {earliest[node], latest[node]};
  }
  return windows;
}

}  // namespace

TimeMessages::TimeMessages(const CascadeModel& model, std::span<const Index> earliest,
                           std::span<const Index> latest, double floor, Context& context)
    : model_(model),
      floor_(floor),
      windows_(checked_windows(model, earliest, latest)),
      links_(model, windows_, context),
      columns_(model.longest_lag() + 1),
      seeds_(windows_.size(), 0.0),
      unexplained_(windows_.size(), 0.0),
      is_due_(windows_.size()) {
  constexpr double kLeastFloor = 1e-13;  // a lower one would be lost in rounding
  require(floor >= kLeastFloor && floor * (model.never() + 1) < 1, "the floor is out of range");
  lay_out_messages(context);
  beliefs_.assign(windows_.size() * (model.never() + 1), 0.0);
  for (std::atomic<bool>& is_due : is_due_) is_due = true;
}

// Allocates the messages, and starts them as if adoption were rare and said nothing of neighbours.
void TimeMessages::lay_out_messages(Context& context) {
  const Graph& graph = links_.graph;
  const Adjacency& links = graph.in();
  double entries = 0;  // in floating point, where an absurd size cannot overflow
  for (Index node = 0; node < graph.num_nodes(); ++node) {
    entries += static_cast<double>(message_size(node)) * graph.degree(node);
  }
  const double beliefs = static_cast<double>(graph.num_nodes()) * (model_.never() + 1);
  memory::foresee(sizeof(double) * (entries + beliefs));

  outgoing_.push_back(0);
  for (Index node = 0; node < graph.num_nodes(); ++node) {
    outgoing_.push_back(outgoing_.back() + message_size(node) * graph.degree(node));
  }
  messages_.resize(outgoing_.back());
  incoming_.resize(graph.num_arcs());
  const Buffer<Index> reverse = graph.reverse_arcs(context);
  const double rare = 0.1 / model_.never();
  context.for_ranges(graph.num_nodes(), outgoing_.back(), [&](int64_t begin, int64_t end) {
    for (auto node = static_cast<Index>(begin); node < end; ++node) {
      double* entry = messages_.data() + outgoing_[node];
      const auto [first, last] = windows_[node];
      const bool could_be_inactive = last == model_.never();
      for (Index arc = links.offsets[node]; arc < links.offsets[node + 1]; ++arc) {
        incoming_[reverse[arc]] = entry - messages_.data();
        for (Index time = first; time <= last; ++time) {
          entry = std::fill_n(entry, columns_, could_be_inactive && time < last ? rare : 1.0);
        }
      }
    }
  });
}

void TimeMessages::set_seed_chances(std::span<const double> chances) {
  require_chances(links_.graph, chances);
  for (std::size_t node = 0; node < seeds_.size(); ++node) {
    if (seeds_[node] != chances[node]) is_due_[node] = true;
    seeds_[node] = chances[node];
  }
}

// Updates the nodes that are due, since their inputs have changed. Those of one colour share no
// link, and so are updated in parallel. Returns how many are then due: none at convergence.
int64_t TimeMessages::sweep(const Relaxation& relaxation, Context& context) {
  require(relaxation.tolerance >= 0, "the tolerance must not be negative");
  constexpr int64_t kTaskEntries = 4096;  // of messages; some tens of microseconds of work
  std::vector<std::optional<NodeUpdate>> updates(context.threads());
  Buffer<Index> due;
  std::vector<std::size_t> task_starts;  // in `due`, and then its end
  for (const Buffer<Index>& colour : links_.colours) {
    due.clear();
    task_starts.clear();
    int64_t entries = kTaskEntries;  // in the last task
    for (const Index node : colour) {
      if (!is_due_[node].load(std::memory_order_relaxed)) continue;
      if (entries >= kTaskEntries) {
        task_starts.push_back(due.size());
        entries = 0;
      }
      due.push_back(node);
      entries += message_size(node) * (links_.graph.degree(node) + 1);
    }
    const int64_t tasks = std::ssize(task_starts);
    task_starts.push_back(due.size());
    context.for_each(tasks, context.threads(), [&](int64_t task, int thread) {
      [[maybe_unused]] const FlushDenormals flush;
      if (!updates[thread]) updates[thread].emplace(*this, relaxation, context);
      for (std::size_t i = task_starts[task]; i < task_starts[task + 1]; ++i) {
        updates[thread]->run(due[i]);
      }
    });
  }
  context.advance(1);
  return std::count(is_due_.begin(), is_due_.end(), true);
}

bool TimeMessages::has_loops() const {
  return std::find(links_.in_two_core.begin(), links_.in_two_core.end(), 1) !=
         links_.in_two_core.end();
}

}  // namespace cascadence
