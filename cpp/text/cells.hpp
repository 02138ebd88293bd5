#pragma once

// A tokeniser for delimited text (CSV, or columns between blanks), with dictionary encoding: each
// distinct cell gets an integer code as it is read, so Python needs only one string for it.

#include <limits>
#include <string>
#include <string_view>
#include <vector>

#include "model/graph.hpp"

namespace cascadence {

struct Dialect {
  char delimiter = ' ';  // a space stands for any run of spaces and tabs
  std::string comments;  // a line that starts with one of these characters is a comment
};

// UTF-8 text split into rows of cells, each given by its code. The empty cell has code 0.
struct Cells {
  static constexpr int64_t kNotInteger = std::numeric_limits<int64_t>::min();

  Buffer<Index> codes;      // of all cells, row by row
  Buffer<int64_t> offsets;  // row r is codes[offsets[r]] ... codes[offsets[r + 1] - 1]
  Buffer<Index> lines;      // per row: its line in the text, counted from 1

  std::string characters;    // of all distinct cells, end to end
  Buffer<int64_t> ends;      // per code: where its text ends in `characters`
  Buffer<int64_t> integers;  // per code: its value if it is a plain integer, else kNotInteger

  Buffer<Index> zeros;  // the codes that mean zero, such as "0", "0.0" and "-0e5"

  std::vector<std::pair<Index, std::string>> comments;  // each with its line number

  std::string_view text(int64_t code) const {
    const int64_t begin = code > 0 ? ends[code - 1] : 0;
    return std::string_view(characters).substr(begin, ends[code] - begin);
  }
};

// Lines end in LF, CRLF or CR, and blank ones are skipped. Cells are trimmed, and may be quoted
// as in RFC 4180. Throws std::invalid_argument, naming the line, where quotes do not match.
Cells split_cells(std::string_view text, const Dialect& dialect, Context& context);

}  // namespace cascadence
