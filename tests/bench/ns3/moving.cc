// The set-up of topologies/wifi/routing-compare.yaml. Prints the datagrams sent, and those received.
//
//   moving olsr|aodv SEED
#include "radios.h"

#include <ns3/aodv-module.h>
#include <ns3/olsr-module.h>

#include <deque>

static std::string uniform(int most) { return "ns3::UniformRandomVariable[Min=0|Max=" + std::to_string(most) + "]"; }

int main(int, char** words) {
  RngSeedManager::SetRun(std::stoi(words[2]));
  NodeContainer nodes(50);
  const std::string rate = "DsssRate11Mbps";
  NetDeviceContainer devices = Radios{WIFI_STANDARD_80211b, rate, rate, "ns3::FriisPropagationLossModel", 7.5}.install(nodes);

  auto area = CreateObjectWithAttributes<RandomRectanglePositionAllocator>("X", StringValue(uniform(300)), "Y", StringValue(uniform(1500)));
  MobilityHelper mobility;
  mobility.SetMobilityModel("ns3::RandomWaypointMobilityModel", "Speed", StringValue(uniform(20)), "Pause",
                            StringValue("ns3::ConstantRandomVariable[Constant=0]"), "PositionAllocator", PointerValue(area));
  mobility.SetPositionAllocator(area);
  mobility.Install(nodes);

  InternetStackHelper stack;
  stack.SetIpv6StackInstall(false);
  if (std::string(words[1]) == "olsr") stack.SetRoutingHelper(OlsrHelper());
  else stack.SetRoutingHelper(AodvHelper());
  stack.Install(nodes);
  Ipv4AddressHelper("10.0.0.0", "255.255.255.0").Assign(devices);

  std::deque<Flow> flows;
  for (int index = 0; index < 10; index++)
    flows.emplace_back(nodes.Get(index + 10), nodes.Get(index), 9000, 64, Seconds(100 + 0.1 * index), Seconds(200), MilliSeconds(250));
  Simulator::Stop(Seconds(200));
  Simulator::Run();
  uint64_t sent = 0, received = 0;
  for (const Flow& flow : flows) sent += flow.sent, received += flow.received;
  std::cout << sent << " " << received << std::endl;
}
