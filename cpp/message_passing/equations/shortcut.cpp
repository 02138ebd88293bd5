#include "message_passing/equations/shortcut.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

namespace cascadence {
namespace {

// Following one link evaluates its whole batch, so chains are followed only through small nodes.
constexpr Index kMaxChainDegree = 4;

struct MessageSlot {
  Slot slot;
  Index batch;
};

class Shortcut {
 public:
  Shortcut(const Equations& equations, State& state, const State& other, Shortcuts& taken,
           Context& context)
      : equations_(equations),
        layout_(equations.wiring()),
        state_(state),
        other_(other),
        taken_(taken),
        context_(context),
        leaders_(std::size_t{kLanes} * layout_.num_batches()),
        mark_(layout_.num_slots(), kUnseen) {}

  void run() {
    for (Index b = 0; b < layout_.num_batches(); ++b) rank_inputs(b);
    for (Index b = 0; b < layout_.num_batches(); ++b) {
      const Batch& batch = layout_.batches[b];
      for (Slot slot = batch.first; slot < batch.first + batch.size(); ++slot) {
        if (mark_[slot] == kUnseen && change(slot) > 0) follow({slot, b});
      }
    }
  }

 private:
  enum Mark : uint8_t { kUnseen, kOnPath, kDone };
  static constexpr Slot kNoSlot = std::numeric_limits<Slot>::max();

  // The slots of the rows whose inputs changed a node most, and second most. The second is for the
  // message that leaves out the first.
  struct Leaders {
    Slot row[2] = {kNoSlot, kNoSlot};
  };

  double change(Slot slot) const { return std::abs(state_[slot] - other_[slot]); }

  // Finds the `Leaders` of each node in batch b.
  void rank_inputs(Index b) {
    context_.check();
    const Batch& batch = layout_.batches[b];
    for (int l = 0; l < batch.width; ++l) {
      Slot* const row = leaders_[std::size_t{kLanes} * b + l].row;
      double best = 0, second = 0;
      for (Slot slot = batch.first + l; slot < batch.first + batch.inputs(); slot += batch.width) {
        const Index input = static_cast<Index>((slot - batch.first) / batch.width);
        const double moved =
            change(layout_.source[slot]) * equations_.input_weight(batch.node_like(l), input);
        if (moved > best) {
          second = best, row[1] = row[0];
          best = moved, row[0] = slot;
        } else if (moved > second) {
          second = moved, row[1] = slot;
        }
      }
    }
  }

  // The input that changed this message most, if any changed.
  std::optional<MessageSlot> leading_input(MessageSlot message) const {
    const Batch& batch = layout_.batches[message.batch];
    const Slot lane = (message.slot - batch.first) % batch.width;
    const Slot* const rows = leaders_[std::size_t{kLanes} * message.batch + lane].row;
    const Slot row = rows[rows[0] == message.slot];
    if (row == kNoSlot) return std::nullopt;
    return MessageSlot{layout_.source[row], layout_.neighbour[row]};
  }

  // A lower bound on the message's next value, from the present state.
  double evaluate(MessageSlot message) {
    context_.check();
    const Batch& batch = layout_.batches[message.batch];
    out_.resize(batch.size());
    equations_.bound(Side::below, message.batch, state_.data(), work_, out_.data());
    return out_[message.slot - batch.first];
  }

  // As `evaluate`, with one input set to `value` for the moment.
  double evaluate_given(MessageSlot message, Slot input, double value) {
    std::swap(state_[input], value);
    const double result = evaluate(message);
    state_[input] = value;
    return result;
  }

  bool raise(MessageSlot message, double value) {
    if (value <= state_[message.slot]) return false;
    state_[message.slot] = value;
    return true;
  }

  // Follows leading inputs upstream from `start`. If they close a cycle, it solves that. It then
  // updates the messages in downstream order, so that one pass carries a change along the entire
  // path.
  void follow(MessageSlot start) {
    path_.clear();
    std::optional<MessageSlot> next = start;
    for (; next && mark_[next->slot] == kUnseen; next = leading_input(*next)) {
      mark_[next->slot] = kOnPath;
      path_.push_back(*next);
    }
    std::size_t cycle = path_.size();
    if (next && mark_[next->slot] == kOnPath) {
      do --cycle;
      while (path_[cycle].slot != next->slot);
      close_cycle(cycle);
    }
    for (std::size_t i = path_.size(); i-- > 0;) {
      mark_[path_[i].slot] = kDone;
      if (i >= cycle || layout_.batches[path_[i].batch].degree <= kMaxChainDegree) {
        taken_.chains += raise(path_[i], evaluate(path_[i]));
      }
    }
  }

  // Solves the cycle that begins at path_[first]. Each link is an affine map, found by evaluating
  // it at 0 and 1. Their composition is q -> gain + (1 - gain - loss) q, with fixed point gain /
  // (gain + loss).
  void close_cycle(std::size_t first) {
    double gain = 0, loss = 0;
    Slot input = path_[first].slot;
    for (std::size_t i = path_.size(); i-- > first; input = path_[i].slot) {
      const double low = evaluate_given(path_[i], input, 0);
      const double high = evaluate_given(path_[i], input, 1);
      const double slope = std::max(high - low, 0.0);
      gain = low + slope * gain;
      loss = 1 - high + slope * loss;
    }
    if (gain == 0) return;
    const double fixed_point = loss == 0 ? 1 : gain / (gain + loss) * kNearlyCertain;
    taken_.cycles += raise(path_[first], fixed_point);
  }

  const Equations& equations_;
  const MessageLayout& layout_;
  State& state_;
  const State& other_;
  Shortcuts& taken_;
  Context& context_;
  Buffer<Leaders> leaders_;
  Buffer<Mark> mark_;
  std::vector<MessageSlot> path_;
  std::vector<double> out_;
  Workspace work_;
};

}  // namespace

void shortcut(const Equations& equations, State& state, const State& other, Shortcuts& taken,
              Context& context) {
  [[maybe_unused]] const FlushDenormals flush;
  Shortcut(equations, state, other, taken, context).run();
}

}  // namespace cascadence
