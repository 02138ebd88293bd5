#include "message_passing/equations/layered_equations.hpp"

#include "message_passing/equations/counted_equations.hpp"

namespace cascadence {

// Groups each batch's inputs by layer. `needs` has how many layers each node needs in order to
// adopt, and `susceptible` its chance of not being immune.
LayeredEquations::LayeredEquations(const MessageLayout& layout, std::span<const LayerModel> layers,
                                   std::span<const Index> needs,
                                   std::span<const double> susceptible,
                                   std::span<const double> seeds, Context& context)
    : Equations(layout, seeds, context), first_part_{0} {
  const Graph& all = layout.graph();
  require_chances(all, susceptible);
  const bool positive = std::all_of(needs.begin(), needs.end(), [](Index n) { return n > 0; });
  require(std::ssize(needs) == all.num_nodes() && positive, "each node needs at least one layer");
  for (const LayerModel& layer : layers) {
    require(layer.graph->num_nodes() == all.num_nodes(), "a layer has other nodes");
    layer.responses->require_fits(*layer.graph);
  }
  Buffer<uint8_t> taken(all.num_arcs(), 0);
  Pace pace(context);
  for (Index b = 0; b < layout.num_batches(); ++b) {
    pace();
    for (int l = 0; l < kLanes; ++l) {
      const Index node = layout.batches[b].node_like(l);
      lanes_.push_back({needs[node], 0, susceptible[node]});
    }
    for (const LayerModel& layer : layers) add_part(b, layer, taken);
    first_part_.push_back(std::ssize(parts_));
  }
}

// Records which of batch b's inputs belong to this layer. `taken` marks the arcs of earlier layers.
void LayeredEquations::add_part(Index b, const LayerModel& layer, Buffer<uint8_t>& taken) {
  const Batch& batch = layout_.batches[b];
  const Graph& all = layout_.graph();
  Part part{0, kLanes, std::ssize(rows_), {}};
  for (int l = 0; l < kLanes; ++l) {
    part.f[l] = &(*layer.responses)[batch.node_like(l)];
    part.degree = std::max(part.degree, layer.graph->degree(batch.node_like(l)));
  }
  if (part.degree == 0) return;
  if (part.degree > kMaxLaneDegree) part.width = 1;
  rows_.resize(part.first + int64_t{part.degree} * part.width, kNone);
  for (int l = 0; l < batch.width && batch.nodes[l] != kNone; ++l) {
    const Index node = batch.nodes[l];
    int64_t at = part.first + l;
    for (const Index source : layer.graph->in()[node]) {
      const Index arc = all.arc(source, node);
      require(arc != kNone, "a layer has an arc that the union lacks");
      overlapping_ |= std::exchange(taken[arc], 1) != 0;
      rows_[at] = arc - all.in().offsets[node];
      at += part.width;
    }
    lanes_[kLanes * std::size_t(b) + l].layers += layer.graph->degree(node) > 0;
  }
  parts_.push_back(part);
}

// Finds the chance that enough layers are met, for each message of batch b, by dynamic programming
// over the layers. respond(batch, f, inputs) must leave one layer's chances in `work.parts[0]`.
template <class Respond>
void LayeredEquations::combine(Index b, Workspace& work, Respond respond) const {
  const Batch& batch = layout_.batches[b];
  const Lane* const lanes = &lanes_[kLanes * std::size_t(b)];
  const std::size_t rows = batch.degree + 1;
  Index most = 0;
  for (int l = 0; l < batch.width; ++l) {
    most = std::max(most, std::min(lanes[l].need, lanes[l].layers));
  }
  work.fit(Batch{0, std::min(batch.degree, kMaxLaneDegree), kLanes, {}});
  const std::size_t input_room = work.inputs.size(), table = (most + 1) * rows;
  double* const inputs = work.room(input_room + rows + table * batch.width);
  double* const met = inputs + input_room;
  // For each lane, j and row, the chance that at least j of the layers so far are met.
  const auto at_least = [&](int l, Index j) { return met + rows + l * table + j * rows; };
  for (int l = 0; l < batch.width; ++l) {
    std::fill_n(at_least(l, 0), rows, 1.0);
    std::fill_n(at_least(l, 1), table - rows, 0.0);
  }

  Index done[kLanes] = {};
  for (int64_t p = first_part_[b]; p < first_part_[b + 1]; ++p) {
    const Part& part = parts_[p];
    const Batch own{0, part.degree, part.width, {}};
    const Index* const row_of = &rows_[part.first];
    for (Slot i = 0; i < own.inputs(); ++i) {
      const Slot lane = i & (part.width - 1);
      inputs[i] = row_of[i] == kNone ? 0 : work.inputs[row_of[i] * batch.width + lane];
    }
    if (part.width == 1) std::fill_n(inputs + own.inputs(), hub_padding(part.degree), 0.0);
    respond(own, part.f, inputs);

    const double* const response = work.parts[0].data();
    for (int l = 0; l < batch.width; ++l) {
      const Lane& lane = lanes[l];
      if (row_of[l] == kNone || lane.need > lane.layers) continue;
      // This layer's chance for each message: it leaves the receiver out only if that is in the
      // layer.
      std::fill_n(met, rows, std::clamp(response[own.inputs() + l], 0.0, 1.0));
      for (Slot i = l; i < own.inputs() && row_of[i] != kNone; i += part.width) {
        met[row_of[i]] = std::clamp(response[i], 0.0, 1.0);
      }
      // Update only those j from which the remaining layers can still reach the number needed.
      const Index to_come = lane.layers - ++done[l];
      for (Index j = std::min(lane.need, done[l]); j >= std::max(1, lane.need - to_come); --j) {
        double* const now = at_least(l, j);
        const double* const fewer = at_least(l, j - 1);
        for (std::size_t r = 0; r < rows; ++r) now[r] = (1 - met[r]) * now[r] + met[r] * fewer[r];
      }
    }
  }

  for (int l = 0; l < batch.width; ++l) {
    const Lane& lane = lanes[l];
    for (std::size_t r = 0; r < rows; ++r) {
      const double enough = lane.need > lane.layers ? 0 : at_least(l, lane.need)[r];
      work.parts[0][r * batch.width + l] = lane.susceptible * enough;
    }
  }
}

void LayeredEquations::average(Index b, Workspace& work) const {
  combine(b, work, [&](const Batch& part, const ResponseRow* const* f, const double* inputs) {
    average_counts<1>(part, f, inputs, isa_, work);
  });
}

void LayeredEquations::respond_to_set(Index b, double least, Workspace& work) const {
  combine(b, work, [&](const Batch& part, const ResponseRow* const* f, const double* inputs) {
    for (int l = 0; l < part.width; ++l) {
      respond_in_lane(
          part, l, least, inputs, [](Index) { return 1; }, [&](Index m) { return (*f[l])[m]; },
          work.parts[0].data());
    }
  });
}

void LayeredEquations::differentiate(Index, Workspace&) const {
  require(false, "the equations for layers have no sensitivities");
}

// Shortcuts rest on each output being linear in each input, which an input in two layers breaks.
void LayeredEquations::take_shortcuts(State& lower, const State& other, Shortcuts& taken,
                                      Context& context) const {
  if (!overlapping_) Equations::take_shortcuts(lower, other, taken, context);
}

}  // namespace cascadence
