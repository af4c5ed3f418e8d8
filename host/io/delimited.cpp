#include "host/io/delimited.hpp"

#include <algorithm>

#include "host/io/bytes.hpp"
#include "host/messages.hpp"

namespace netrisk {
namespace {

// Excel's "sep=;" on the first line.
char declared_delimiter(std::string_view text) {
  return text.starts_with("sep=") && text.find_first_of("\r\n") == 5 ? text[4] : '\0';
}

class Splitter {
 public:
  Splitter(std::string_view text, Dialect dialect, Grid& grid) : text_(text), dialect_(dialect), grid_(grid) {
    if (declared_delimiter(text) != '\0') at_ = 5;
  }

  void split(size_t most_rows) {
    while (at_ < text_.size() && grid_.rows() < most_rows) {
      const size_t start = at_;
      const size_t first_line = line_;
      do {
        read_cell();
      } while (skip_delimiter());
      if (at_ - start > kMaxLineBytes) {
        reject("{}, line {}: the line is longer than the limit of {}.", grid_.name(), first_line,
               byte_size(kMaxLineBytes));
      }
      grid_.end_row(first_line);
      // Text mode on Windows turns \r\n into \r\r\n.
      const std::string_view rest = text_.substr(at_);
      at_ += rest.starts_with("\r\r\n") ? 3 : rest.starts_with("\r\n") ? 2 : 1;
      ++line_;
    }
  }

 private:
  bool at_line_end() const { return at_ >= text_.size() || text_[at_] == '\n' || text_[at_] == '\r'; }

  bool at_delimiter() const {
    if (dialect_.run == 0) return text_[at_] == dialect_.delimiter;
    return text_[at_] == '\t' || text_.substr(at_).starts_with(dialect_.run == 1 ? " " : "  ");
  }

  void skip_blanks() {
    while (at_ < text_.size() && (text_[at_] == ' ' || text_[at_] == '\t') && (dialect_.run > 0 || !at_delimiter()))
      ++at_;
  }

  bool skip_delimiter() {
    if (dialect_.run > 0) skip_blanks();
    if (at_line_end()) return false;
    at_ += dialect_.run == 0;
    return true;
  }

  void skip_to_cell_end() {
    // Most bytes are neither a control character nor the delimiter, and need no closer look.
    const char delimiter = dialect_.delimiter;
    const auto* stop = std::find_if(text_.data() + at_, text_.data() + text_.size(), [delimiter](char c) {
      return c == delimiter || static_cast<unsigned char>(c) < ' ';
    });
    at_ = static_cast<size_t>(stop - text_.data());
    while (!at_line_end() && !at_delimiter()) ++at_;
  }

  void read_cell() {
    skip_blanks();
    const size_t start = at_;
    if (at_ < text_.size() && text_[at_] == '"' && read_quoted_cell()) return;
    skip_to_cell_end();
    grid_.add_cell(trimmed(text_.substr(start, at_ - start)));
  }

  // False for a cell such as `"Big" Bank`, whose quotes are part of its text.
  bool read_quoted_cell() {
    const size_t first_line = line_;
    unquoted_.clear();
    for (++at_;; ++at_) {
      if (at_ >= text_.size() || unquoted_.size() > kMaxLineBytes) {
        reject("{}, line {}: a quotation mark is opened and never closed.", grid_.name(), first_line);
      }
      if (text_[at_] == '"' && !text_.substr(++at_).starts_with('"')) break;
      line_ += text_[at_] == '\n' || (text_[at_] == '\r' && !text_.substr(at_).starts_with("\r\n"));
      unquoted_ += text_[at_];
    }
    const size_t after_quote = at_;
    skip_to_cell_end();
    if (trimmed(text_.substr(after_quote, at_ - after_quote)).empty()) {
      grid_.add_cell(trimmed(unquoted_).empty() ? std::string_view() : unquoted_);
      return true;
    }
    if (line_ != first_line) {
      reject("{}, line {}: a quotation mark is opened, and closed only in the middle of a cell on line {}.",
             grid_.name(), first_line, line_);
    }
    return false;
  }

  std::string_view text_;
  Dialect dialect_;
  Grid& grid_;
  size_t at_ = 0;
  size_t line_ = 1;
  std::string unquoted_;
};

}  // namespace

std::string Dialect::description() const {
  switch (delimiter) {
    case ',':
      return "separated by commas";
    case ';':
      return "separated by semicolons";
    case '\t':
      return "separated by tabs";
    case ' ':
      return "separated by spaces";
    default:
      return "separated by " + in_quotes({&delimiter, 1});
  }
}

std::vector<Dialect> candidate_dialects(const std::string& option, std::string_view text) {
  std::vector<Dialect> spaces = {{' ', 0}, {' ', 2}, {' ', 1}};
  if (option == "space" || option == " ") return spaces;
  if (option == "tab" || option == "\\t") return {{'\t'}};
  const auto usable = [](char c) { return c == '\t' || (c >= ' ' && c < 0x7F && c != '"'); };
  if (option.size() == 1 && usable(option[0])) return {{option[0]}};
  if (!option.empty()) reject("--delimiter {} is not one character, 'tab' or 'space'.", in_quotes(option));
  if (usable(declared_delimiter(text))) return {{declared_delimiter(text)}};
  spaces.insert(spaces.begin(), {{'\t'}, {';'}, {','}, {'|'}});
  return spaces;
}

Grid split_text(std::string_view text, Dialect dialect, const std::string& name, size_t most_rows) {
  const Grid::Kind delimited = dialect.delimiter == ',' ? Grid::Kind::commas : Grid::Kind::other_delimiter;
  Grid grid(name, dialect.run > 0 ? Grid::Kind::aligned : delimited);
  if (most_rows >= text.size()) grid.reserve(text.size());
  Splitter(text, dialect, grid).split(most_rows);
  return grid;
}

}  // namespace netrisk
