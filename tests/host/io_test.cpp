// Files as people save them give the clean file's result; others give an error that names the place.
#include <algorithm>
#include <random>
#include <set>

#include "netrisk/netrisk.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/fixtures.hpp"

namespace netrisk::testing {
namespace {

using namespace std::string_literals;

NodeTable nodes_from(const std::string& text, const ReadOptions& options = {}) {
  return read_nodes({"t.csv", text}, options);
}
Network network_from(const std::string& text, const ReadOptions& options = {}) {
  return read_network({"t.csv", text}, options);
}

std::string refusal_of(const std::string& text, const ReadOptions& options = {}) {
  return rejection([&] { nodes_from(text, options); });
}

template <class Value>
ReadOptions with(Value ReadOptions::*member, const std::type_identity_t<Value>& value) {
  ReadOptions options;
  options.*member = value;
  return options;
}

std::string as_utf16(const std::u16string& text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text)
    bytes += {static_cast<char>(big_endian ? unit >> 8 : unit), static_cast<char>(big_endian ? unit : unit >> 8)};
  return bytes;
}

const std::string kHeader = "id,out_strength,in_strength\n";

TEST_CASE("every way of saving a node table reads alike", "[io]") {
  const std::u16string wide =
      u"id\tout_strength\tin_strength\tout_degree\r\n007\t1234567.5\t20\t1\r\nNA\t0.25\t3000\r\nCrédit Nord, "
      u"S.A.\t5\t0\r\n";
  const std::string text = GENERATE_COPY(
      "id,out_strength,in_strength,out_degree\n007,1234567.5,20,1\nNA,0.25,3000,\n\"Crédit Nord, S.A.\",5,0,NA"s,
      "\xEF\xBB\xBFid;out_strength;in_strength;out_degree\r\n007;1.234.567,5;20;1\r\nNA;0,25;3.000;n.a.\r\nCrédit Nord, S.A.;5;0;-\r\n"s,
      "sep=|\rid|out_strength|in_strength|out_degree\r007|1 234 567,5|20|1\rNA|0,25|3\u00A0000|\rCrédit Nord, S.A.|5|0|\r"s,
      "id\tout_strength\tin_strength\tout_degree\n007\t12,34,567.50\t2e1\t1.0\nNA\t.25\t3,000\t\nCr\xE9\x64it Nord, S.A.\t+5\t0\t\n"s,
      "id out_strength in_strength out_degree\n007 1234567.5 20 1\nNA 0.25 3000 \n\"Crédit Nord, S.A.\" 5 0 \n"s,
      "  id   out_strength in_strength  out_degree\n 007 1'234'567.5    20  1\n NA  0.25  3000\n\"Crédit Nord, S.A.\"  5  0  NA\n"s,
      "Bank                Interbank assets  Interbank liabilities  Borrowers\n007                 1234567.5  20  1\nNA  0.25  3000\nCrédit Nord, S.A.   5  0\n"s,
      "Table 3: banks, 2024,,,,,\n,,,,,\n,OUT DEGREE, Interbank Liabilities ,Region,Bank,Interbank-Assets (EUR "
      "m)\n,count,EUR m,,,EUR m\n,1,20,North,007,\"€1,234,567.50\"\n,,,,,\n"
      ",,3000,East, NA ,€ 0.25\n,,0,\"two\nlines\",\"Crédit Nord, S.A.\",5\n,,,,,\n,\"Source: the supervisor, 2024\",,,,\n,* provisional,,,,\n"s,
      "Bank,Interbank,,Number of\n,assets,liabilities,borrowers\n007,1234567.5,20,1\nNA,0.25,3000,\n\"Crédit Nord, S.A.\",5,0,\n"s,
      "# exported\n,out_strength,in_strength,out_degree\n007,1234567.5,20,1,\n# more\nNA,0.25,3000,,\n,out_strength,in_strength,out_degree\n\"Crédit Nord, S.A.\",5,0,,\n\x1A"s,
      "id,out_strength,in_strength,out_degree\n007,1234567.5,20,1\nNA,0.25,3000,\n\"Crédit Nord, S.A.\",5,0,\nTotal,1234573,3020,\n"s,
      as_utf16(u"\uFEFF" + wide, false), as_utf16(u"\uFEFF" + wide, true), as_utf16(wide, false));
  INFO(text);
  const NodeTable table = nodes_from(text);
  CHECK(table.ids == std::vector<std::string>{"007", "NA", "Crédit Nord, S.A."});
  CHECK(table.out_strength == std::vector<double>{1234567.5, 0.25, 5});
  CHECK(table.in_strength == std::vector<double>{20, 3000, 0});
  CHECK(largest_gap(table.out_degree, std::vector<double>{1, kUndefined, kUndefined}) == 0);
}

TEST_CASE("bad node tables name the place and the cause", "[io]") {
  const auto [text, words] = GENERATE(table<std::string, std::string>({
      {"", "t.csv is empty"},
      {kHeader, "no rows of data"},
      {"id,out_strength\na,1\nb,2\n", "no column in_strength"},
      {"a,1,2\nb,3,4\n", "no column id, out_strength, in_strength"},
      {kHeader + "a,1,2\nb,-3,4\n", "line 3, column 2 ('out_strength'): -3"},
      {kHeader + "a,1,2\nb,(3),4\n", "is negative"},
      {kHeader + "a,1,2\nb,3,inf\n", "line 3, column 3 ('in_strength'): 'inf' is not a finite number"},
      {kHeader + "a,inf,inf\nb,3,4\nc,1,1\n", "'inf' is not a finite number"},
      {kHeader + "a,1,2\nb,3,1e999\n", "'1e999' is not a finite number"},
      {kHeader + "a,1,2\nb,3x,4y\n", "'3x' is not a finite number"},
      {kHeader + "a,1,2\nb,5%,4\n", "percentage"},
      {kHeader + "a,$1,$2\nb,€3,4\n", "another currency"},
      {kHeader + "a,1,2\nb,3,4\na,5,9\n",
       "line 4, column 1 ('id'): the id 'a' is repeated; it first stands at t.csv, line 2"},
      {kHeader + "a,1,2\n,3,4\n", "line 3, column 1 ('id'): the id is blank"},
      {kHeader + "a,1,2\nb,n.a.,4\n", "--missing zero"},
      {kHeader + "a,1,2\nb,3,4\nLast Bank,,\n", "out_strength of 'Last Bank' is blank"},
      {kHeader + "a,1,2\nb,1,234,4\n", "line 3: the row has 4 cells"},
      {"id,out_strength,in_strength,degree\na,1,2,\nb,1,234,1,\n", "line 3: the row has 5 cells"},
      {kHeader + "\"three\r\nlines\r\"\"here\"\"\",1,2\nb,x,4\n", "line 5, column 2"},
      {kHeader + "\"a,1,2\nb,3,4\n", "line 2: a quotation mark is opened"},
      {kHeader + "a,\"1,234\",2\nb,3,4\n", "'1,234' could be 1234 or 1.234"},
      {"id;out_strength;in_strength\na;1.234;2\nb;3;4\n", "--decimal"},
      {"id;out_strength;in_strength\na;1,5;2\nb;3.25;4\n", "'1,5' on line 2"},
      {"id,lent,loans to banks,borrowed\na,1,2,3\nb,3,4,5\n", "could both be out_strength"},
      {"id,out_strength,in_strength,out_degree\na,1,2,2\nb,3,4,\n",
       "column 4 ('out_degree'): 2 (node 'a') is an impossible degree"},
      {"id,out_strength,in_strength,out_degree\na,1,2,0.5\nb,3,4,\n", "impossible degree"},
      {"id,out_strength,in_strength,out_degree,degree\na,1,2,1,0\nb,3,4,,\n", "0 counterparties is impossible"},
      {"id out_strength in_strength out_degree equity\na  1 2 1 9\nb  3 4 9\n", "spaces do not show which are empty"},
      {kHeader + "a,1,2\n", "1 node;"},
      {kHeader + "a,1,2\nb\0,3,4\n"s, "zero byte"},
      {kHeader + std::string(5 << 20, 'x'), "longer than the limit"},
      {"PK\x03\x04 cut short", "damaged workbook"},
      {"\xD0\xCF\x11\xE0", ".xls"},
  }));
  CHECK_THAT(refusal_of(text), mentions(words));
}

TEST_CASE("flags settle what is ambiguous", "[io]") {
  const std::string grouped = kHeader + "a,\"1,234\",2\nb,3,4\n";
  CHECK(nodes_from(grouped, with(&ReadOptions::decimal, Decimal::point)).out_strength[0] == 1234);
  CHECK(nodes_from(grouped, with(&ReadOptions::decimal, Decimal::comma)).out_strength[0] == 1.234);
  const std::string gaps = kHeader + "a,1,2\nb,,4\nc,7,1\n";
  CHECK(nodes_from(gaps, with(&ReadOptions::missing, Missing::zero)).out_strength == std::vector<double>{1, 0, 7});
  CHECK(nodes_from(gaps, with(&ReadOptions::missing, Missing::skip)).in_strength == std::vector<double>{2, 1});
  CHECK(nodes_from(kHeader + "\xB3\xF3\x64\x9F,1,2\nb,3,4\n", with(&ReadOptions::encoding, "cp1250")).ids[0] == "łódź");

  const ReadOptions mapped =
      with(&ReadOptions::columns,
           {{"id", "Who"}, {"out_strength", "loans + Repos|Old repos"}, {"in_strength", "A+B"}, {"equity", "#2"}});
  const NodeTable table = nodes_from("Who,Loans,Repos,Old repos,A+B\na,1,10,500,2\nb,3,,20,4\n", mapped);
  CHECK(table.out_strength == std::vector<double>{11, 23});
  CHECK(table.in_strength == std::vector<double>{2, 4});
  CHECK(table.equity == std::vector<double>{1, 3});
  CHECK(any_mentions(table.source.notes, "out_strength from 'Loans' + 'Repos' or 'Old repos'"));
  CHECK_THAT(refusal_of(gaps, with(&ReadOptions::columns, {{"equity", "Tier 9"}})), mentions("no column 'Tier 9'"));
  CHECK_THAT(refusal_of(gaps, with(&ReadOptions::columns, {{"assets", "id"}})), mentions("no such field"));
}

TEST_CASE("a total never becomes a bank in silence", "[io]") {
  const std::string north = "a,1201.37,877.01\nb,53.2,4410.73\n";
  const std::string south = "c,77.77,10.5\nd,908.13,3.99\n";
  const std::vector<std::string> banks = {"a", "b", "c", "d"};
  const NodeTable named = nodes_from(kHeader + north + "Total north,1254.57,5287.74\n" + south +
                                     "Subtotal,985.9,14.49\nAll banks,2240.47,5302.23\n");
  CHECK(named.ids == banks);
  CHECK(named.source.warnings.size() == 3);
  const std::vector<std::string> with_one_sign = {
      north + "North,1254.57,5287.74\n" + south, "System,2240.47,5302.23\n" + north + south,
      north + "South,985.9,14.49\n" + south, north + south + ",2240.47,5302.23\n", north + south + "TOTAL,5,5\n"};
  for (const std::string& unnamed : with_one_sign) {
    INFO(unnamed);
    CHECK(nodes_from(kHeader + unnamed, with(&ReadOptions::totals, Totals::drop)).ids == banks);
    if (unnamed.find("\n,") != std::string::npos) continue;
    CHECK_THAT(refusal_of(kHeader + unnamed), mentions("--totals drop"));
    CHECK(nodes_from(kHeader + unnamed, with(&ReadOptions::totals, Totals::keep)).ids.size() == 5);
  }
  for (const char* doubtful : {"a,1,1\nb,2,2\nc,3,3\n", "a,1,9\nTotal S.A.,2,2\nc,7,3\n"}) {
    const NodeTable kept = nodes_from(kHeader + doubtful);
    CHECK(kept.ids.size() == 3);
    CHECK(any_mentions(kept.source.warnings, "It was kept"));
  }
  CHECK(nodes_from(to_csv(synthetic_banks(5000))).source.warnings.empty());
}

TEST_CASE("every way of saving a network reads alike", "[io]") {
  const auto [text, transpose] = GENERATE(table<std::string, bool>({
      {"source,target,weight\n1,2,1.5\n2,3,2000\n3,1,4\n", false},
      {"Amount;Borrower;Lender;Date\n1,5;2;1;x\n2.000;3;2;x\n1;1;3;x\n3;1;3;y\n0;1;2;x\n9;3;3;x\n2.014,5;;Total;\n",
       false},
      {"source,target,weight\nLender name,Borrower name,EUR m\n---,---,---\n1,2,1.5\n2,3,2000\n3,1,4\n", false},
      {"source,target,weight\nLenderName,Counterparty,EUR m\n1,2,1.5\n2,3,2000\n3,1,4\n", false},
      {"Exposures\n1 2 1.5\n2 3 2000\n3 1 4\n", false},
      {"# from to weight\n2\t1\t1.5\n3\t2\t2000\n1\t3\t4\n", true},
      {",1,2,3\n1,0,1.5,0\n2,0,0,2000\n3,4,0,0\n", false},
      {"Claims, 2024\n\nlender,3,1,2,Total\n1,,-,1.5,1.5\n2,2000,,x,2000\n3,,4,,4\nTotal,2000,4,1.5,2005.5\n\nSource: "
       "survey\n",
       false},
      {"\"1\" \"2\" \"3\"\n\"1\" 0 0 4\n\"2\" 1.5 0 0\n\"3\" 0 2000 0\n", true},
  }));
  INFO(text);
  const Network network = network_from(text, with(&ReadOptions::transpose, transpose));
  std::map<std::string, double> weights;
  for (const Link& link : network.links) {
    if (link.weight > 0 && link.source != link.target)
      weights[network.ids[link.source] + ">" + network.ids[link.target]] += link.weight;
  }
  CHECK(weights == std::map<std::string, double>{{"1>2", 1.5}, {"2>3", 2000}, {"3>1", 4}});
  const Analysis analysis = measure(network, nullptr, best_cpu().run());
  CHECK(analysis.nodes == 3);
  CHECK(analysis.metrics.at(Metric::links).mean == 3);
  CHECK(any_mentions(analysis.run.warnings, "self-loop") == text.starts_with("Amount"));
}

TEST_CASE("a matrix may have its labels in any column and case, and columns of remarks", "[io]") {
  const std::string text = GENERATE("bank,NORTH BANK,eastbank,C\nNorth Bank,0,1,2\nEast Bank,3,0,0\nc,0,4,0\n",
                                    "c,East Bank,North Bank,\n2,1,0,North Bank\n0,0,3,East Bank\n0,4,0,c\n",
                                    "Exposures\nRegion,Bank,North Bank,East Bank,c,Remarks\nup,North "
                                    "Bank,0,1,2,checked\nup,East Bank,3,0,0,\ndown,c,0,4,0,see Q3\n");
  INFO(text);
  const Network network = network_from(text);
  CHECK(network.ids == std::vector<std::string>{"North Bank", "East Bank", "c"});
  double weights[3][3] = {};
  for (const Link& link : network.links) weights[link.source][link.target] += link.weight;
  CHECK(network.links.size() == 4);
  CHECK(std::vector{weights[0][1], weights[0][2], weights[1][0], weights[2][1]} == std::vector<double>{1, 2, 3, 4});
  // Labels that differ in case alone are different nodes.
  CHECK(network_from(",a,A,b\nA,1,0,0\na,0,0,0\nb,0,0,0\n").links.at(0).target == 1);
}

TEST_CASE("bad networks name the place and the cause", "[io]") {
  const auto [text, words] = GENERATE(table<std::string, std::string>({
      {"source,target\na,b\n", "no column weight"},
      {"u,v,w\na,b,1\n", "--column source=NAME"},
      {"source,target,weight\na,b,1\nb,c,-1\n", "line 3, column 3 ('weight'): -1 is negative"},
      {"source,target,weight\na,b,1\nb,,1\n", "line 3, column 2 ('target'): the target is blank"},
      {"source,target,weight\na,b,about 5\nb,c,1\n", "'about 5' is not a finite number"},
      {"source,target,weight\nMadrid,Lyon,five\nb,c,1\n", "'five' is not a finite number"},
      {"source,target,weight\nOpen Text,Lyon,five\nb,c,1\n", "'five' is not a finite number"},
      {"source,target,weight\na,b,#DIV/0!\nb,c,1\n", "'#DIV/0!' is not a finite number"},
      {"source,target,weight\n\xC3\xA9,b,1\nb,\xE9,1\n", "line 3: a byte is not valid UTF-8"},
      {"a,b,1\nb,c\nc,a,2\n", "line 2, column 3"},
      {",a,b,c,d\na,0,1,1,1\nb,1,0,1,1\nc,1,1,0,1\ne,1,1,1,0\n", "not square: there is no row for 'd'"},
      {",a,b,c\na,0,1,1\nb,1,0\nc,1,1,0\n", "line 3: the row ends before"},
      {",a,b,c\na,0,n.a.,1\nb,1,0,1\nc,1,1,0\n", "line 2, column 3 ('b')"},
  }));
  CHECK_THAT(rejection([text = text] { network_from(text); }), mentions(words));
}

TEST_CASE("a large edge list keeps every id and the last bit of every weight", "[io]") {
  const char mark = GENERATE('.', ',');
  std::mt19937_64 random(5);
  // Ids of every length around the words in which they are scanned and hashed; some are quoted.
  const auto id_of = [](u64 number) { return std::string(number % 23, 'x') + std::to_string(number); };
  std::string text = "source;target;weight\r\n";
  std::vector<std::string> ends;
  std::vector<double> weights;
  for (int row = 0; row < 12000; ++row) {
    for (int end = 0; end < 2; ++end) {
      ends.push_back(id_of(random() % 3000));
      text += random() % 8 == 0 ? '"' + ends.back() + "\";" : ends.back() + ';';
    }
    std::string digits = std::to_string(random()).substr(0, 1 + random() % 19);
    digits.insert(random() % (digits.size() + 1), 1, '.');
    weights.push_back(std::strtod(digits.c_str(), nullptr));
    std::ranges::replace(digits, '.', mark);
    text += digits + "\r\n";
  }
  const Network network = network_from(text);
  std::vector<std::string> read_ends;
  std::vector<double> read_weights;
  for (const Link& link : network.links) {
    read_ends.insert(read_ends.end(), {network.ids[link.source], network.ids[link.target]});
    read_weights.push_back(link.weight);
  }
  CHECK(network.ids.size() == std::set(ends.begin(), ends.end()).size());
  CHECK((read_ends == ends));
  CHECK((read_weights == weights));
}

TEST_CASE("ids that look alike are kept apart, with a warning", "[io]") {
  const Network network = network_from("North Bank,b,1\nb,north\u00A0bank,2\n");
  CHECK(network.ids.size() == 3);
  CHECK(any_mentions(network.source.warnings, "differ only in case or spacing"));
}

TEST_CASE("scenario files take shares and percentages", "[io]") {
  const Scenarios scenarios = read_scenarios({"s.csv", "Bank;mild;2009\na;0,05;20%\nb;0;1\n"});
  CHECK(scenarios.names == std::vector<std::string>{"mild", "2009"});
  CHECK(scenarios.shares == std::vector<double>{0.05, 0.2, 0, 1});
  const Scenarios remarked = read_scenarios({"s.csv", "id,Remarks,mild\na,checked,0.1\nb,,0.2\n"});
  CHECK(remarked.shares == std::vector<double>{0.1, 0.2});
  CHECK(any_mentions(remarked.source.warnings, "'Remarks' has words and no shares"));
  CHECK_THAT(rejection([] {
               read_scenarios({"s.csv", "id,a,b\nx,0.1,5 percent\n"});
             }),
             mentions("not a finite number"));
  CHECK_THAT(rejection([] { read_scenarios({"s.csv", "id\na\n"}); }), mentions("column of shares"));
  CHECK_THAT(rejection([] { read_scenarios({"s.csv", "id,s\na,-0.1\n"}); }), mentions("line 2, column 2"));
}

TEST_CASE("awkward ids stay text in a spreadsheet and read back unchanged", "[io]") {
  const std::vector<std::string> ids = {"=SUM(A1)", "+1",  "-2",  "@x",         "'=quoted", "'plain",
                                        "<script>", "a,b", "a;b", "say \"hi\"", " padded ", "two\nlines",
                                        "\tx",      "007", "#1",  "id",         "日本"};
  Network network = network_where(ids.size(), [](u32 i, u32 j) { return j == i + 1; });
  network.ids = ids;
  const std::string edges = to_csv(network);
  for (const char* formula : {"\n=", ",=", "\n+", "\n-", "\n@", "\"="}) CHECK(edges.find(formula) == std::string::npos);
  CHECK(network_from(edges).ids == ids);
  const NodeTable table = attributes_for(network, 1);
  const NodeTable back = nodes_from(to_csv(table));
  CHECK(back.ids == ids);
  CHECK(back.equity == table.equity);
}

TEST_CASE("the checksum is SHA-256 of the bytes", "[io]") {
  // From sha256sum.
  CHECK(network_from("a,b,1\n").source.sha256 == "7a2256ff786f81eff74b3a04a33cdc3a59675fa9c2e20fe49fd3f7017f2cefc8");
}

TEST_CASE("the publishers' own files load with flags alone, or say what stands in the way", "[data]") {
  const std::string matrix = data_file("as_saved/bis_cbs_2022.matrix.csv");
  if (matrix.empty()) return;
  const Network claims = read_network(matrix);
  CHECK(claims.ids.size() == 16);
  CHECK(claims.links.at(0).weight == 54.863);

  ReadOptions us = with(&ReadOptions::columns, {{"out_strength", "RCONB987+RCFDB989|RCONB989"},
                                                {"in_strength", "RCONB993+RCFDB995|RCONB995"},
                                                {"equity", "RCFD3210|RCON3210"},
                                                {"total_assets", "RCFD2170|RCON2170"}});
  us.missing = Missing::zero;
  const NodeTable saved = read_nodes(data_file("as_saved/ffiec_schedule_rc.txt"), us);
  const NodeTable clean = read_nodes(data_file("ffiec_us_2023q1.nodes.csv"));
  CHECK(clean.source.warnings.empty());
  CHECK(largest_gap(saved.out_strength, clean.out_strength) == 0);
  CHECK(largest_gap(saved.in_strength, clean.in_strength) == 0);
  CHECK(largest_gap(saved.equity, clean.equity) == 0);

  const std::string workbook = data_file("as_saved/rbi_balance_sheet.xlsx");
  ReadOptions india = with(&ReadOptions::columns,
                           {{"out_strength", "3. Balances with banks in India"}, {"in_strength", "3. Deposits"}});
  CHECK_THAT(rejection([&] { read_nodes(workbook); }), mentions("are joined once"));
  india.columns["in_strength"] = "1. Cash in hand";
  india.missing = Missing::zero;
  CHECK_THAT(rejection([&] { read_nodes(workbook, india); }),
             mentions("'PUBLIC SECTOR BANKS' is the sum of other rows"));
  india.totals = Totals::drop;
  CHECK(read_nodes(workbook, india).ids == read_nodes(data_file("rbi_india_2025.nodes.csv")).ids);
}

}  // namespace
}  // namespace netrisk::testing
