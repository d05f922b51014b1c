// Ad hoc Wi-Fi radios at a fixed rate, with every setting that is not named here left at ns-3's default.
#include <ns3/core-module.h>
#include <ns3/internet-module.h>
#include <ns3/mobility-module.h>
#include <ns3/wifi-module.h>

using namespace ns3;

struct Radios {
  WifiStandard standard;
  std::string rate, baseRate, pathLoss;
  double power;

  NetDeviceContainer install(NodeContainer nodes) const {
    YansWifiChannelHelper channel;
    channel.SetPropagationDelay("ns3::ConstantSpeedPropagationDelayModel");
    channel.AddPropagationLoss(pathLoss);
    YansWifiPhyHelper phy;
    phy.SetChannel(channel.Create());
    phy.Set("TxPowerStart", DoubleValue(power));
    phy.Set("TxPowerEnd", DoubleValue(power));
    WifiHelper wifi;
    wifi.SetStandard(standard);
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode", StringValue(rate), "NonUnicastMode",
                                 StringValue(baseRate));
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    return wifi.Install(phy, mac, nodes);
  }
};

// UDP datagrams at even intervals.
class Flow {
 public:
  uint64_t sent = 0, received = 0;

  Flow(Ptr<Node> from, Ptr<Node> to, uint16_t port, uint32_t size, Time start, Time stop, Time interval)
      : size(size), stop(stop), interval(interval) {
    Ptr<Socket> sink = Socket::CreateSocket(to, UdpSocketFactory::GetTypeId());
    sink->Bind(InetSocketAddress(Ipv4Address::GetAny(), port));
    sink->SetRecvCallback(MakeCallback(&Flow::receive, this));
    source = Socket::CreateSocket(from, UdpSocketFactory::GetTypeId());
    source->Connect(InetSocketAddress(to->GetObject<Ipv4>()->GetAddress(1, 0).GetLocal(), port));
    Simulator::Schedule(start, &Flow::send, this);
  }

 private:
  Ptr<Socket> source;
  uint32_t size;
  Time stop, interval;

  void send() {
    source->Send(Create<Packet>(size));
    sent++;
    if (Simulator::Now() + interval < stop) Simulator::Schedule(interval, &Flow::send, this);
  }

  void receive(Ptr<Socket> sink) {
    while (sink->Recv()) received++;
  }
};
