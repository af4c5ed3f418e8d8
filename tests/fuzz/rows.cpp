// Any bytes as the rows under a good header, which reaches the numbers and the totals far more often than the text
// target does. The first byte chooses the table and the options.
#include <algorithm>

#include "tests/fuzz/readers.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace netrisk;
  if (size == 0) return 0;
  constexpr const char* kHeaders[] = {"id,out_strength,in_strength,out_degree,equity\n", "source,target,weight\n",
                                      "lender,a,b,c\n", "id,mild,severe\n"};
  const unsigned choice = static_cast<unsigned char>(data[0]);
  const unsigned table = choice % 4;
  ReadOptions options;
  options.delimiter = ",;\t "[choice / 4 % 4];
  options.missing = static_cast<Missing>(choice / 16 % 3);
  options.totals = static_cast<Totals>(choice / 48 % 3);
  std::string text = kHeaders[table];
  std::ranges::replace(text, ',', options.delimiter[0]);
  text.append(data + 1, size - 1);
  if (table == 0) fuzz::try_nodes(text, options);
  if (table == 1 || table == 2) fuzz::try_network(text, options);
  if (table == 3) fuzz::try_scenarios(text, options);
  return 0;
}
