//! IPv4, DHCP and one UDP port.
//!
//! smoltcp sends a socket's packets in order, and asks for only one Ethernet address a second, so one dead host would hold
//! up all the others. Here each outgoing packet has a socket of its own for a moment, and asks for its own address.

use super::{
    card::{self, Frame, MAX_FRAME},
    wire::{Departures, SENDERS, Wire},
};
use core::net::{Ipv4Addr, SocketAddr, SocketAddrV4};
use smoltcp::{
    iface::{Config, Interface, PollResult, SocketHandle, SocketSet, SocketStorage},
    socket::{dhcpv4, udp},
    time::{Duration, Instant},
    wire::{
        ArpOperation, ArpPacket, ArpRepr, EthernetAddress, EthernetFrame, EthernetProtocol,
        EthernetRepr, Ipv4Cidr,
    },
};
use static_cell::ConstStaticCell;
use syncclock_console::Address;
use syncclock_kernel::clock::CLOCK;
use syncclock_timesync::{Datagram, PORT, SIGNED_LEN};

/// A packet that has waited this long for an Ethernet address is too stale to tell the time.
const PATIENCE: Duration = Duration::from_millis(200);

/// For this long afterwards, smoltcp lets nothing leave by that socket.
const SULK: Duration = Duration::from_secs(1);

struct Storage {
    sockets: [SocketStorage<'static>; SENDERS + 2],
    incoming: ([udp::PacketMetadata; 1], [u8; MAX_FRAME]),
    outgoing: [([udp::PacketMetadata; 1], [u8; SIGNED_LEN]); SENDERS],
}

pub struct Stack {
    interface: Interface,
    sockets: SocketSet<'static>,
    listener: SocketHandle,
    /// Each with the time at which it was given its packet, or from which it can take one.
    senders: [(SocketHandle, Instant); SENDERS],
    dhcp: Option<SocketHandle>,
    lease: Option<Address>,
    address: Option<Address>,
    ethernet: EthernetAddress,
    pub departures: Departures,
}

fn now() -> Instant {
    Instant::from_micros(CLOCK.raw().as_micros())
}

impl Stack {
    /// It may be called once.
    pub fn new(ethernet: [u8; 6]) -> Self {
        static STORAGE: ConstStaticCell<Storage> = ConstStaticCell::new(Storage {
            sockets: [SocketStorage::EMPTY; SENDERS + 2],
            incoming: ([udp::PacketMetadata::EMPTY], [0; MAX_FRAME]),
            outgoing: [([udp::PacketMetadata::EMPTY], [0; SIGNED_LEN]); SENDERS],
        });
        let Storage { sockets, incoming, outgoing } = STORAGE.take();
        let mut sockets = SocketSet::new(&mut sockets[..]);
        let none = || udp::PacketBuffer::new(&mut [][..], &mut [][..]);

        // Of several sockets on a port, the first receives.
        let mut listener = udp::Socket::new(
            udp::PacketBuffer::new(&mut incoming.0[..], &mut incoming.1[..]),
            none(),
        );
        listener.bind(PORT).expect("a new socket is free");
        let listener = sockets.add(listener);
        let senders = outgoing.each_mut().map(|(metadata, payload)| {
            let buffer = udp::PacketBuffer::new(&mut metadata[..], &mut payload[..]);
            (sockets.add(udp::Socket::new(none(), buffer)), Instant::ZERO)
        });

        let ethernet = EthernetAddress(ethernet);
        let mut config = Config::new(ethernet.into());
        // The seed shows in DHCP's transaction numbers, so it must owe nothing to TIMESYNC's key.
        config.random_seed =
            ethernet.0.iter().fold(CLOCK.now().since_epoch().as_nanos() as u64, |seed, &byte| {
                seed.rotate_left(8) ^ u64::from(byte)
            });
        let mut departures = Departures::new();
        let wire = &mut Wire { incoming: None, departures: &mut departures };
        let interface = Interface::new(config, wire, now());
        Self {
            interface,
            sockets,
            listener,
            senders,
            dhcp: None,
            lease: None,
            address: None,
            ethernet,
            departures,
        }
    }

    /// Takes the `fixed` address, or else DHCP's, and returns the one in use.
    pub fn settle_address(&mut self, fixed: Option<Address>) -> Option<Address> {
        match (fixed, self.dhcp) {
            (None, None) => self.dhcp = Some(self.sockets.add(dhcpv4::Socket::new())),
            (None, Some(dhcp)) => match self.sockets.get_mut::<dhcpv4::Socket>(dhcp).poll() {
                Some(dhcpv4::Event::Configured(dhcpv4::Config { address, router, .. })) => {
                    self.lease = Address::new(address.address(), address.prefix_len(), router);
                }
                Some(dhcpv4::Event::Deconfigured) => self.lease = None,
                None => {}
            },
            (Some(_), Some(dhcp)) => {
                self.sockets.remove(dhcp);
                (self.dhcp, self.lease) = (None, None);
            }
            (Some(_), None) => {}
        }
        let address = fixed.or(self.lease);
        if address != core::mem::replace(&mut self.address, address) {
            self.interface.update_ip_addrs(|list| {
                *list = address
                    .iter()
                    .map(|address| Ipv4Cidr::new(address.ip, address.prefix).into())
                    .collect();
            });
            self.interface.routes_mut().remove_default_ipv4_route();
            if let Some(gateway) = address.and_then(|address| address.gateway) {
                self.interface
                    .routes_mut()
                    .add_default_ipv4_route(gateway)
                    .expect("the table is empty");
            }
        }
        address
    }

    /// Takes in frames until one holds a datagram for our port. If none does, it sends what the
    /// frames have made ready: DHCP's next message, or packets that waited for ARP.
    pub fn receive(&mut self, frames: impl Iterator<Item = Frame>) -> Option<Datagram<'_>> {
        for frame in frames {
            let arrived = Some(frame.arrived);
            let wire = &mut Wire { incoming: Some(frame), departures: &mut self.departures };
            self.interface.poll_ingress_single(now(), wire, &mut self.sockets);
            if self.sockets.get::<udp::Socket>(self.listener).can_recv() {
                let listener = self.sockets.get_mut::<udp::Socket>(self.listener);
                let (payload, metadata) = listener.recv().ok()?;
                let from = SocketAddr::new(metadata.endpoint.addr.into(), metadata.endpoint.port);
                return Some(Datagram { from, payload, arrived });
            }
        }
        self.flush();
        None
    }

    /// Sends a datagram from our port. Like the network, it may lose it.
    pub fn send(&mut self, to: SocketAddr, payload: &[u8]) {
        let (SocketAddr::V4(to), Some(ours)) = (to, self.address) else { return };
        let now = now();
        let is_free =
            |handle, from| from <= now && self.sockets.get::<udp::Socket>(handle).send_queue() == 0;
        let Some((handle, since)) =
            self.senders.iter_mut().find(|(handle, from)| is_free(*handle, *from))
        else {
            return;
        };
        let (handle, socket) = (*handle, self.sockets.get_mut::<udp::Socket>(*handle));
        *since = now;
        socket.close();
        if socket.bind(PORT).is_ok() && socket.send_slice(payload, to).is_ok() {
            self.flush();
            if self.sockets.get::<udp::Socket>(handle).send_queue() > 0 {
                self.ask_for(to, ours);
            }
        }
    }

    /// Sends whatever can leave, and gives up on what has waited too long.
    fn flush(&mut self) {
        let now = now();
        for (handle, since) in &mut self.senders {
            let socket = self.sockets.get_mut::<udp::Socket>(*handle);
            if socket.send_queue() > 0 && now > *since + PATIENCE {
                socket.close();
                *since = now + SULK;
            }
        }
        let wire = &mut Wire { incoming: None, departures: &mut self.departures };
        while self.interface.poll_egress(now, wire, &mut self.sockets) != PollResult::None {}
    }

    /// Broadcasts an ARP request for the first hop towards `to`.
    fn ask_for(&self, to: SocketAddrV4, ours: Address) {
        let on_link = Ipv4Cidr::new(ours.ip, ours.prefix).contains_addr(to.ip());
        let hop: Option<Ipv4Addr> = if on_link { Some(*to.ip()) } else { ours.gateway };
        let Some(target_protocol_addr) = hop else { return };
        let (src_addr, dst_addr) = (self.ethernet, EthernetAddress::BROADCAST);
        let mut frame = EthernetFrame::new_unchecked([0; 42]);
        EthernetRepr { src_addr, dst_addr, ethertype: EthernetProtocol::Arp }.emit(&mut frame);
        let request = ArpRepr::EthernetIpv4 {
            operation: ArpOperation::Request,
            source_hardware_addr: src_addr,
            source_protocol_addr: ours.ip,
            target_hardware_addr: dst_addr,
            target_protocol_addr,
        };
        request.emit(&mut ArpPacket::new_unchecked(frame.payload_mut()));
        card::send(frame.as_ref());
    }
}
