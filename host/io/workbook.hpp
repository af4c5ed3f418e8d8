// The worksheets of an .xlsx file. A formula gives the value that was saved with it.
#pragma once

#include "host/io/grid.hpp"
#include "host/io/zipped_xml.hpp"

namespace netrisk {

class Workbook {
 public:
  // The bytes must outlive this. Throws InputError, as read_sheet() does.
  Workbook(std::string_view bytes, const std::string& name);

  const std::vector<std::string>& sheet_names() const { return sheet_names_; }

  // May stop once it has `enough_rows`.
  Grid read_sheet(size_t sheet, size_t enough_rows) const;

 private:
  // What a number format shows that the stored number lacks.
  struct Style {
    size_t padded_digits = 0;  // 007
    bool date = false;
  };

  struct Cell {
    std::string type;
    size_t style = 0;
    std::string value;
    bool formula = false;
  };

  void read_sheet_list();
  void read_shared_strings(const std::string& part);
  void read_styles(const std::string& part);
  void add_cell(const Cell& cell, Grid& grid) const;

  std::string name_;
  ZippedXml archive_;
  std::vector<std::string> sheet_names_;
  std::vector<std::string> sheet_parts_;
  std::vector<std::string> shared_strings_;
  std::vector<Style> styles_;
};

}  // namespace netrisk
