// Radios in a line, with log-distance loss and static routes. Prints the datagrams sent, and those received in time.
//
//   fixed-routes a|b|g RATE BASE_RATE SECONDS SIZE INTERVAL_US X,X,... NODE,NODE,...  (one path for each flow)
#include "radios.h"

#include <deque>
#include <sstream>

static std::vector<double> numbersIn(const std::string& list) {
  std::vector<double> numbers;
  std::istringstream stream(list);
  for (std::string word; std::getline(stream, word, ',');) numbers.push_back(std::stod(word));
  return numbers;
}

int main(int count, char** words) {
  const char letter = words[1][0];
  const WifiStandard standard = letter == 'a' ? WIFI_STANDARD_80211a : letter == 'b' ? WIFI_STANDARD_80211b : WIFI_STANDARD_80211g;
  const Time start = Seconds(1), stop = start + Seconds(std::stod(words[4]));
  const std::vector<double> places = numbersIn(words[7]);

  NodeContainer nodes(places.size());
  MobilityHelper().Install(nodes);
  for (size_t index = 0; index < places.size(); index++)
    nodes.Get(index)->GetObject<MobilityModel>()->SetPosition(Vector(places[index], 0, 0));
  NetDeviceContainer devices = Radios{standard, words[2], words[3], "ns3::LogDistancePropagationLossModel", 16}.install(nodes);
  InternetStackHelper stack;
  stack.SetIpv6StackInstall(false);
  stack.Install(nodes);
  Ipv4InterfaceContainer interfaces = Ipv4AddressHelper("10.0.0.0", "255.255.255.0").Assign(devices);
  NeighborCacheHelper().PopulateNeighborCache(interfaces);

  std::deque<Flow> flows;
  for (int word = 8; word < count; word++) {
    const std::vector<double> path = numbersIn(words[word]);
    for (size_t hop = 0; hop + 1 < path.size(); hop++)
      Ipv4StaticRoutingHelper()
          .GetStaticRouting(interfaces.Get(path[hop]).first)
          ->AddHostRouteTo(interfaces.GetAddress(path.back()), interfaces.GetAddress(path[hop + 1]), 1);
    flows.emplace_back(nodes.Get(path.front()), nodes.Get(path.back()), 9000 + word, std::stoi(words[5]),
                       start + MicroSeconds(137 * word), stop, MicroSeconds(std::stoi(words[6])));
  }
  Simulator::Stop(stop);
  Simulator::Run();
  uint64_t sent = 0, received = 0;
  for (const Flow& flow : flows) sent += flow.sent, received += flow.received;
  std::cout << sent << " " << received << std::endl;
}
