#pragma once

#include <algorithm>
#include <functional>

namespace cascadence {

// Stable sort by ascending key(item). std::ranges::stable_sort does the same, but libc++ lacks it
// before release 15.
template <class Items, class Key>
void sort_by(Items& items, Key key) {
  std::stable_sort(items.begin(), items.end(), [&](const auto& a, const auto& b) {
    return std::invoke(key, a) < std::invoke(key, b);
  });
}

}  // namespace cascadence
