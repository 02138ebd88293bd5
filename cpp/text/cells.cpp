#include "text/cells.hpp"

#include <array>
#include <charconv>
#include <cstring>
#include <utility>

#include "runtime/require.hpp"

namespace cascadence {
namespace {

// Leading zeros make a cell no integer, so that "007" and "7" stay different labels.
int64_t integer_value(std::string_view cell) {
  const std::string_view digits = cell.substr(cell.starts_with('-'));
  if (digits.starts_with('0') && cell != "0") return Cells::kNotInteger;
  int64_t value = 0;
  const auto [end, error] = std::from_chars(cell.data(), cell.data() + cell.size(), value);
  return error == std::errc{} && end == cell.data() + cell.size() ? value : Cells::kNotInteger;
}

// Whether the cell has only zeros, signs and decimal marks, and then perhaps an exponent.
bool spells_zero(std::string_view cell) {
  const std::size_t other = cell.find_first_not_of("+-0.,");
  if (cell.substr(0, other).find('0') == cell.npos) return false;
  if (other == cell.npos) return true;
  return (cell[other] == 'e' || cell[other] == 'E') &&
         cell.find_first_not_of("+-0123456789", other + 1) == cell.npos;
}

// Gives each distinct cell a code, through a hash table with linear probing.
class Dictionary {
 public:
  explicit Dictionary(Cells& cells) : cells_(cells), slots_(1024, Entry{}) { code("", key_of("")); }

  // Appends the cell's code to `Cells::codes`. The lookup is queued while its slot is prefetched,
  // so the text must stay valid until the next `flush`.
  void append(std::string_view cell) {
    const uint64_t key = key_of(cell);
    __builtin_prefetch(&slots_[home(key)]);
    queue_[queued_++] = {cell, key};
    if (queued_ == queue_.size()) flush();
  }

  void flush() {
    for (const auto& [cell, key] : std::span(queue_).first(std::exchange(queued_, 0))) {
      cells_.codes.push_back(code(cell, key));
    }
  }

  int64_t appended() const { return std::ssize(cells_.codes) + queued_; }

 private:
  struct Entry {
    uint64_t key = 0;
    Index code = kNone;
  };

  // The cell's code, which is a new one if it has not been seen before.
  Index code(std::string_view cell, uint64_t key) {
    std::size_t at = home(key);
    for (; slots_[at].code != kNone; at = (at + 1) & (slots_.size() - 1)) {
      const Entry& entry = slots_[at];
      if (entry.key == key && (cell.size() < 8 || cells_.text(entry.code) == cell)) {
        return entry.code;
      }
    }
    require(std::ssize(cells_.ends) < kMaxArcs, "the file has too many distinct values");
    const auto code = static_cast<Index>(cells_.ends.size());
    slots_[at] = {key, code};
    cells_.characters += cell;
    cells_.ends.push_back(std::ssize(cells_.characters));
    cells_.integers.push_back(integer_value(cell));
    if (spells_zero(cell)) cells_.zeros.push_back(code);
    if (2 * cells_.ends.size() > slots_.size()) grow();
    return code;
  }

  // A cell of under 8 bytes is packed into its key, so equal keys mean equal cells and no text has
  // to be compared. A longer one is hashed, and its key has the top bit set.
  static uint64_t key_of(std::string_view cell) {
    if (cell.size() >= 8) return std::hash<std::string_view>{}(cell) | uint64_t{1} << 63;
    uint64_t key = 1;
    for (const char c : cell) key = key << 8 | static_cast<unsigned char>(c);
    return key;
  }

  // The first slot to probe, by multiplicative hashing.
  std::size_t home(uint64_t key) const {
    key *= 0x9e3779b97f4a7c15;
    return ((key ^ key >> 32) * 0xbf58476d1ce4e5b9 >> 24) & (slots_.size() - 1);
  }

  void grow() {
    Buffer<Entry> old(2 * slots_.size(), Entry{});
    old.swap(slots_);
    for (const Entry& entry : old) {
      if (entry.code == kNone) continue;
      std::size_t at = home(entry.key);
      while (slots_[at].code != kNone) at = (at + 1) & (slots_.size() - 1);
      slots_[at] = entry;
    }
  }

  Cells& cells_;
  Buffer<Entry> slots_;
  std::array<std::pair<std::string_view, uint64_t>, 32> queue_;
  std::size_t queued_ = 0;
};

// Walks through the text once, and fills `Cells`.
class Splitter {
 public:
  Splitter(std::string_view text, const Dialect& dialect, Cells& cells)
      : at_(text.data()),
        end_(text.data() + text.size()),
        dialect_(dialect),
        spaced_(dialect.delimiter == ' '),
        cells_(cells),
        dictionary_(cells) {}

  // Splits the whole text into rows of cells. Blank lines are skipped, and comments are kept apart.
  void run(Context& context) {
    cells_.offsets.push_back(0);
    for (; at_ < end_; end_line()) {
      if (line_ % 16384 == 0) context.check();
      skip_padding();
      if (at_line_end()) continue;
      if (dialect_.comments.find(*at_) != std::string::npos) {
        cells_.comments.emplace_back(line_, rest_of_line());
      } else {
        read_row();
      }
    }
    dictionary_.flush();
  }

 private:
  bool at_line_end() const { return at_ == end_ || *at_ == '\n' || *at_ == '\r'; }
  bool is_padding(char c) const { return c == ' ' || (c == '\t' && dialect_.delimiter != '\t'); }
  bool at_cell_end() const {
    return at_line_end() || *at_ == dialect_.delimiter || (spaced_ && *at_ == '\t');
  }

  void skip_padding() {
    while (at_ < end_ && is_padding(*at_)) ++at_;
  }

  void end_line() {
    if (at_ == end_) return;
    at_ += *at_ == '\r' && at_ + 1 < end_ && at_[1] == '\n' ? 2 : 1;
    require(++line_ < kMaxArcs, "the file has too many lines");
  }

  std::string_view rest_of_line() {
    const char* const begin = at_;
    while (!at_line_end()) ++at_;
    return {begin, at_};
  }

  // Whether a trailing comment starts here: a comment character with a blank on either side.
  bool at_trailing_comment() const {
    return dialect_.comments.find(*at_) != std::string::npos && is_padding(at_[-1]) &&
           (at_ + 1 == end_ || is_padding(at_[1]));
  }

  // Reads the cells of one row, and stops at the end of its line.
  void read_row() {
    cells_.lines.push_back(line_);
    for (int column = 0;; ++column) {
      // networkx writes `u v {'weight': 2}`. The braces are one cell, although they hold spaces.
      const bool attributes = spaced_ && column == 2 && *at_ == '{';
      const bool quoted = !at_line_end() && *at_ == '"';
      if (attributes) {
        dictionary_.append(rest_of_line());
      } else if (quoted) {
        dictionary_.append(quoted_cell());
        dictionary_.flush();  // the next quoted cell overwrites this one's text
      } else {
        dictionary_.append(plain_cell());
      }
      skip_padding();
      if (spaced_ && column > 0 && !at_line_end() && at_trailing_comment()) rest_of_line();
      if (at_line_end()) break;
      if (spaced_) continue;
      ++at_;  // past the delimiter
      skip_padding();
    }
    cells_.offsets.push_back(dictionary_.appended());
  }

  std::string_view plain_cell() {
    const char* const begin = at_;
    while (!at_cell_end()) ++at_;
    const char* last = at_;
    while (last > begin && is_padding(last[-1])) --last;
    return {begin, last};
  }

  // Reads a cell in double quotes, within which "" stands for one quote and lines may break.
  std::string_view quoted_cell() {
    const Index opened = line_;
    const auto fail = [&](const char* problem) {
      throw std::invalid_argument("line " + std::to_string(opened) + ": " + problem);
    };
    unquoted_.clear();
    for (++at_;;) {
      if (at_ == end_) fail("a quotation mark is never closed");
      if (at_line_end()) {
        unquoted_ += '\n';
        end_line();
      } else if (*at_ != '"' || (++at_ < end_ && *at_ == '"')) {
        unquoted_ += *at_++;
      } else {
        break;
      }
    }
    if (!spaced_) skip_padding();
    if (!at_cell_end()) fail("text follows a closing quotation mark");
    return unquoted_;
  }

  const char *at_, *end_;
  const Dialect& dialect_;
  bool spaced_;  // whether cells are separated by runs of blanks
  Index line_ = 1;
  Cells& cells_;
  Dictionary dictionary_;
  std::string unquoted_;
};

}  // namespace

Cells split_cells(std::string_view text, const Dialect& dialect, Context& context) {
  Cells cells;
  Splitter(text, dialect, cells).run(context);
  return cells;
}

}  // namespace cascadence
