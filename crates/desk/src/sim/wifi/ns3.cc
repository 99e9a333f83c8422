// ns-3's 802.11 stack as a channel for polsr, which builds this file and drives it through pipes.
// It is told only the size of each frame, and it runs only as far as it is told to.
//
// Usage: ns3 a|g|g6|n NODES FADING_M SEED
// Broadcasts go at 1 Mbit/s under `g`, and otherwise at 6. `n` is 2.4 GHz, 20 MHz and one stream.
//
// Orders, a line each:                   Replies, to `run`, `count` and `survey`:
//   level A B SNR_DB                       heard ID NODE
//   send ID FROM TO|-1 BYTES PRIORITY      failed ID
//   run UNTIL_NS                           dropped ID
//   count                                  station NODE PEER PACKETS RETRIES FAILED SNR_DB|- MBPS|-
//   survey                                 spent BUSY_NS SENDING_NS, for each node
//                                          at NOW_NS, which ends them
// A run stops early at the first instant that has an outcome.

#include <ns3/ampdu-subframe-header.h>
#include <ns3/constant-position-mobility-model.h>
#include <ns3/double.h>
#include <ns3/boolean.h>
#include <ns3/propagation-delay-model.h>
#include <ns3/propagation-loss-model.h>
#include <ns3/rng-seed-manager.h>
#include <ns3/simulator.h>
#include <ns3/socket.h>
#include <ns3/string.h>
#include <ns3/wifi-mac.h>
#include <ns3/wifi-mpdu.h>
#include <ns3/wifi-net-device.h>
#include <ns3/wifi-phy-state-helper.h>
#include <ns3/wifi-remote-station-manager.h>
#include <ns3/yans-wifi-helper.h>

#include <cstdint>
#include <iostream>
#include <map>
#include <string>
#include <vector>

using namespace ns3;

namespace {

constexpr double TX_DBM = 16;
constexpr double NOISE_DBM = -94;
constexpr uint16_t EXPERIMENTAL_ETHERTYPE = 0x88b5;
constexpr uint32_t LLC_BYTES = 8;

// How one radio has spent its time.
struct Survey {
    Time busy, sending, idleUntil;
};
std::vector<Survey> surveys;
EventId pause;
bool isRunning = false;

void PauseAfter(const Time& delay) {
    Simulator::Remove(pause);
    pause = Simulator::Schedule(delay, [] { Simulator::Stop(); });
}

// Starts a reply about the frame whose number stands at `offset`.
std::ostream& Report(const char* outcome, const Ptr<const Packet>& packet, uint32_t offset) {
    uint64_t id = 0;
    packet->CreateFragment(offset, sizeof id)->CopyData(reinterpret_cast<uint8_t*>(&id), sizeof id);
    if (isRunning) PauseAfter(Time(0));
    return std::cout << outcome << ' ' << id;
}

bool Heard(uint32_t node, Ptr<NetDevice>, Ptr<const Packet> packet, uint16_t, const Address&) {
    Report("heard", packet, 0) << ' ' << node << '\n';
    return true;
}

void Dropped(WifiMacDropReason reason, Ptr<const WifiMpdu> frame) {
    if (!frame->GetHeader().IsData()) return;
    const bool wasTried = reason == WIFI_MAC_DROP_REACHED_RETRY_LIMIT;
    Report(wasTried ? "failed" : "dropped", frame->GetPacket(), LLC_BYTES) << '\n';
}

// The states in which a radio is busy can overlap, so it is the gaps between idle ones that count.
void StateEnded(uint32_t node, Time start, Time duration, WifiPhyState state) {
    Survey& survey = surveys.at(node);
    if (state == WifiPhyState::TX) survey.sending += duration;
    if (state != WifiPhyState::IDLE) return;
    survey.busy += Max(start - survey.idleUntil, Time(0));
    survey.idleUntil = start + duration;
}

// What a driver would count for one station.
struct Station {
    uint64_t packets = 0, retries = 0, failed = 0, heard = 0;
    double snrSumDb = 0, mbps = 0;
    bool hasNews = false;
};
std::map<Mac48Address, uint32_t> nodeAt;
std::map<std::pair<uint32_t, uint32_t>, Station> stations;

Station& Touch(uint32_t node, const Mac48Address& peer) {
    Station& station = stations[std::make_pair(node, nodeAt.at(peer))];
    station.hasNews = true;
    return station;
}

// In an aggregate, a delimiter comes before each frame.
WifiMacHeader HeaderOf(const Ptr<const Packet>& sniffed, const MpduInfo& part) {
    const Ptr<Packet> frame = sniffed->Copy();
    if (AmpduSubframeHeader delimiter; part.type != NORMAL_MPDU) frame->RemoveHeader(delimiter);
    WifiMacHeader header;
    frame->PeekHeader(header);
    return header;
}

void CountHeard(uint32_t node, Ptr<const Packet> frame, uint16_t, WifiTxVector, MpduInfo part,
                SignalNoiseDbm level, uint16_t) {
    const WifiMacHeader header = HeaderOf(frame, part);
    if (!header.IsData() || !(header.GetAddr1().IsGroup() || nodeAt.at(header.GetAddr1()) == node)) return;
    Station& station = Touch(node, header.GetAddr2());
    station.snrSumDb += level.signal - NOISE_DBM;
    station.heard++;
}

void CountSent(uint32_t node, Ptr<const Packet> frame, uint16_t, WifiTxVector how, MpduInfo part, uint16_t) {
    const WifiMacHeader header = HeaderOf(frame, part);
    if (!header.IsData() || header.GetAddr1().IsGroup()) return;
    Station& station = Touch(node, header.GetAddr1());
    (header.IsRetry() ? station.retries : station.packets)++;
    station.mbps = how.GetMode().GetDataRate(how) / 1e6;
}

void CountFailed(uint32_t node, Mac48Address peer) { Touch(node, peer).failed++; }

NetDeviceContainer InstallRadios(const std::string& kind, const NodeContainer& nodes,
                                 const Ptr<PropagationLossModel>& loss) {
    const auto channel = CreateObject<YansWifiChannel>();
    channel->SetPropagationLossModel(loss);
    channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());
    YansWifiPhyHelper phy;
    phy.SetChannel(channel);
    phy.Set("TxPowerStart", DoubleValue(TX_DBM));
    phy.Set("TxPowerEnd", DoubleValue(TX_DBM));
    phy.SetErrorRateModel("ns3::NistErrorRateModel");
    // ns-3's own threshold would end every link at -82 dBm, well above where the slow rates fail.
    phy.SetPreambleDetectionModel("ns3::ThresholdPreambleDetectionModel", "Threshold",
                                  DoubleValue(-3), "MinimumRssi", DoubleValue(-101));
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac", "QosSupported", BooleanValue(true));
    WifiHelper wifi;
    wifi.SetStandard(kind == "a" ? WIFI_STANDARD_80211a : kind == "n" ? WIFI_STANDARD_80211n : WIFI_STANDARD_80211g);
    if (kind == "n") phy.Set("ChannelSettings", StringValue("{6, 20, BAND_2_4GHZ, 0}"));
    const char* rateControl = kind == "n" ? "ns3::MinstrelHtWifiManager" : "ns3::MinstrelWifiManager";
    if (kind == "a" || kind == "g") wifi.SetRemoteStationManager(rateControl);
    else wifi.SetRemoteStationManager(rateControl, "NonUnicastMode", StringValue("ErpOfdmRate6Mbps"));

    NetDeviceContainer radios = wifi.Install(phy, mac, nodes);
    surveys.resize(radios.GetN());
    for (uint32_t node = 0; node < radios.GetN(); node++) {
        const auto radio = DynamicCast<WifiNetDevice>(radios.Get(node));
        radio->SetReceiveCallback(MakeBoundCallback(&Heard, node));
        radio->GetMac()->TraceConnectWithoutContext("DroppedMpdu", MakeCallback(&Dropped));
        radio->GetPhy()->GetState()->TraceConnectWithoutContext(
            "State", MakeBoundCallback(&StateEnded, node));
        nodeAt[Mac48Address::ConvertFrom(radio->GetAddress())] = node;
        radio->GetPhy()->TraceConnectWithoutContext("MonitorSnifferRx", MakeBoundCallback(&CountHeard, node));
        radio->GetPhy()->TraceConnectWithoutContext("MonitorSnifferTx", MakeBoundCallback(&CountSent, node));
        radio->GetRemoteStationManager()->TraceConnectWithoutContext(
            "MacTxFinalDataFailed", MakeBoundCallback(&CountFailed, node));
    }
    return radios;
}

void SetLevel(const NodeContainer& nodes, MatrixPropagationLossModel& loss) {
    uint32_t a = 0, b = 0;
    double snrDb = 0;
    std::cin >> a >> b >> snrDb;
    const auto place = [&](uint32_t node) { return nodes.Get(node)->GetObject<MobilityModel>(); };
    loss.SetLoss(place(a), place(b), TX_DBM - NOISE_DBM - snrDb);
}

void Send(const NetDeviceContainer& radios) {
    uint64_t id = 0;
    uint32_t from = 0, bytes = 0, priority = 0;
    int to = 0;
    std::cin >> id >> from >> to >> bytes >> priority;
    const auto packet = Create<Packet>(reinterpret_cast<const uint8_t*>(&id), sizeof id);
    packet->AddPaddingAtEnd(bytes - sizeof id);
    SocketPriorityTag tag;
    tag.SetPriority(priority);
    packet->AddPacketTag(tag);
    const auto radio = radios.Get(from);
    const Address address = to < 0 ? radio->GetBroadcast() : radios.Get(to)->GetAddress();
    radio->Send(packet, address, EXPERIMENTAL_ETHERTYPE);
}

void EndReplies() {
    std::cout << "at " << Simulator::Now().GetNanoSeconds() << std::endl;
}

void TellSurveys() {
    for (const Survey& survey : surveys) {
        std::cout << "spent " << survey.busy.GetNanoSeconds() << ' ' << survey.sending.GetNanoSeconds() << '\n';
    }
    EndReplies();
}

void Count() {
    for (auto& [ends, station] : stations) {
        if (!station.hasNews) continue;
        std::cout << "station " << ends.first << ' ' << ends.second << ' ' << station.packets << ' '
                  << station.retries << ' ' << station.failed << ' '
                  << (station.heard ? std::to_string(station.snrSumDb / station.heard) : "-") << ' '
                  << (station.packets ? std::to_string(station.mbps) : "-") << '\n';
        station.snrSumDb = 0;
        station.heard = 0;
        station.hasNews = false;
    }
    EndReplies();
}

void Run() {
    int64_t untilNs = 0;
    std::cin >> untilNs;
    PauseAfter(NanoSeconds(untilNs) - Simulator::Now());
    isRunning = true;
    Simulator::Run();
    isRunning = false;
    EndReplies();
}

}  // namespace

int main(int argc, char** argv) {
    const std::vector<std::string> args(argv, argv + argc);
    std::ios::sync_with_stdio(false);
    std::cin.tie(nullptr);
    RngSeedManager::SetRun(std::stoull(args.at(4)));

    // All stand in one place, and the matrix alone says who hears whom.
    NodeContainer nodes;
    nodes.Create(std::stoul(args.at(2)));
    for (uint32_t node = 0; node < nodes.GetN(); node++) {
        nodes.Get(node)->AggregateObject(CreateObject<ConstantPositionMobilityModel>());
    }
    const auto loss = CreateObject<MatrixPropagationLossModel>();
    const DoubleValue m(std::stod(args.at(3)));
    loss->SetNext(CreateObjectWithAttributes<NakagamiPropagationLossModel>("m0", m, "m1", m, "m2", m));
    const NetDeviceContainer radios = InstallRadios(args.at(1), nodes, loss);
    // The radios start up with the first event, and must not be handed frames before.
    PauseAfter(Time(0));
    Simulator::Run();

    for (std::string order; std::cin >> order;) {
        if (order == "level") SetLevel(nodes, *loss);
        else if (order == "send") Send(radios);
        else if (order == "run") Run();
        else if (order == "count") Count();
        else if (order == "survey") TellSurveys();
        else return 1;
    }
    Simulator::Destroy();
}
