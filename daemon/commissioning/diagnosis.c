#include "daemon/commissioning/diagnosis.h"

#include <stdio.h>
#include <string.h>

#include "common/number.h"
#include "daemon/json_member.h"

#define TERMINATION                                                                                          \
    "With everything off, CAN high to CAN low must measure 60 ohms: one 120 ohm resistor at each end."

/* By the words in which the daemon reports. The first that fits is taken; HOST_OTHER fits every host. */
static const struct {
    const char *subject, *words, *remedy;
    enum host host;
} remedies[] = {
    /* clang-format off */
    { "daemon", "", "Run \"systemctl start packgated\"; \"journalctl -u packgated\" tells why it stopped.", HOST_SYSTEMD },
    { "daemon", "", "Run \"/data/apps/packgate/boot; svc -u /service/packgate\"; /var/log/packgate/current tells why it "
                    "stopped.", HOST_VENUS },
    { "daemon", "", "Start packgated with this ini file; if it stops, it says why on standard error.", HOST_OTHER },
    { "bus", "link is down", "Give this port a CAN-bus profile with the battery's bit rate, in the GX's settings.", HOST_VENUS },
    { "bus", "link is down", "Set bitrate in the pack's section, or run: ip link set INTERFACE up type can bitrate 500000",
      HOST_OTHER },
    { "bus", "no such interface", "\"ip link\" lists the ports. BMS-Can is can1 on the first Cerbo GX, and later ones have "
                                  "vecan0 and vecan1.", HOST_VENUS },
    { "bus", "no such interface", "\"ip link show type can\" lists those there are. A Raspberry Pi's CAN hat needs its "
                                  "dtoverlay line in config.txt; dmesg tells whether its chip was found.", HOST_OTHER },
    { "bus", "no SocketCAN", "Run \"modprobe can_raw\", or use a kernel that has CAN.", HOST_OTHER },
    { "bus", "nothing listens", "Start the program that offers this socket, such as packgate-sim --listen.", HOST_OTHER },
    { "bus", "", "Check interface in the pack's section.", HOST_OTHER },
    { "mqtt", "not authorised", "The broker refuses this login. Give [mqtt] the username and password of one of its "
                                "users. Mosquitto 2 takes no anonymous client from the network by default.", HOST_OTHER },
    { "mqtt", "Connection refused", "Nothing listens at that host and port. Start the broker. Mosquitto 2 listens only on "
                                    "loopback until its configuration has a listener line.", HOST_OTHER },
    { "mqtt", "", "Check host, port, tls and ca_file in [mqtt], and read the broker's log.", HOST_OTHER },
    { "dbus", "policy", "Run the daemon as root, as /service/packgate does.", HOST_VENUS },
    { "dbus", "policy", "Copy packgate.conf to /etc/dbus-1/system.d/, run \"systemctl reload dbus\", and run the "
                        "daemon as packgate or root.", HOST_SYSTEMD },
    { "dbus", "policy", "Copy packgate.conf to /etc/dbus-1/system.d/, send dbus-daemon a SIGHUP, and run the daemon "
                        "as packgate or root.", HOST_OTHER },
    { "dbus", "another program", "Stop the other packgated, or rename the pack.", HOST_OTHER },
    { "dbus", "", "Check bus in [dbus]. Only Venus OS needs that section.", HOST_OTHER },
    { "settings", "refused", "The controller keeps the settings that it had. Correct the key in the ini file and run "
                             "\"packgatectl reload\". Some keys change only after \"packgatectl stop\".", HOST_OTHER },
    { "settings", "", "Check the controller's supply. A battery without a packgate controller takes no [settings] section.",
      HOST_OTHER },
    { "gateway", "", "Check the module counts in the pack's section, and the wiring of the gateway's ports.", HOST_OTHER },
    { "balancing", "", "It starts by itself once that has passed. \"packgatectl cells\" shows the modules.", HOST_OTHER },
    { "packs", "", "\"packgatectl why PACK\" says what keeps each one out.", HOST_OTHER },
    { "inverter", "", "Check that the inverter is on, and set to the bank's protocol and bit rate.", HOST_OTHER },
    { "web", "", "Change listen in [web].", HOST_OTHER },
    /* clang-format on */
};

const char *diagnosis_remedy(const char *subject, const char *detail, enum host host)
{
    for (size_t i = 0; i < ARRAY_SIZE(remedies); i++)
        if (strcmp(subject, remedies[i].subject) == 0 && strstr(detail, remedies[i].words) &&
            (remedies[i].host == HOST_OTHER || remedies[i].host == host))
            return remedies[i].remedy;
    return NULL;
}

static struct diagnosis from_report(const char *subject, const cJSON *report, enum host host)
{
    const bool up = json_is_true(report, "up");
    const char *detail = json_text(report, "detail"), *retry = strstr(detail, "; trying every second");
    struct diagnosis found = { up ? VERDICT_OK : VERDICT_PROBLEM, "",
                               up ? NULL : diagnosis_remedy(subject, detail, host) };

    snprintf(found.text, sizeof found.text, "%.*s", (int)(retry ? (size_t)(retry - detail) : strlen(detail)),
             detail);
    return found;
}

struct diagnosis diagnose_link(const cJSON *link, enum host host)
{
    return from_report(link->string, link, host);
}

static struct diagnosis conclude(const cJSON *bus, enum verdict verdict, const char *cause,
                                 const char *remedy)
{
    struct diagnosis found = { verdict, "", remedy };
    char counters[64] = "", adapter[128] = "";

    if (json_number(bus, "tx_errors") >= 0)
        snprintf(counters, sizeof counters, "; errors: %.0f sending, %.0f receiving",
                 json_number(bus, "tx_errors"), json_number(bus, "rx_errors"));
    if (*json_text(bus, "state"))
        snprintf(adapter, sizeof adapter, " (%s at %.0f bit/s%s)", json_text(bus, "state"),
                 json_number(bus, "bitrate"), counters);
    snprintf(found.text, sizeof found.text, "%s: %s%s", json_text(bus, "interface"), cause, adapter);
    return found;
}

/* A node that nobody acknowledges counts up to 128 and stays there. Only bits that come back wrong take it
 * further, to bus-off. Traffic at another rate shows as receive errors with no good frame between them. */
static struct diagnosis diagnose_silence(const cJSON *bus, bool degraded)
{
    if (json_number(bus, "rx_errors") > 0)
        return conclude(
            bus, VERDICT_PROBLEM, "there is traffic, but no frame is readable: probably the wrong bit rate",
            "Most batteries use 500000, VE.Can and Elcon 250000, and Volt modules 125000. If the rate is "
            "right, check the crystal in a CAN hat's dtoverlay line, and whether high and low are swapped.");
    if (strcmp(json_text(bus, "state"), "bus-off") == 0 || json_number(bus, "bus_off") > 0)
        return conclude(bus, VERDICT_PROBLEM,
                        "what is sent comes back damaged: no termination, a short, or the wrong bit rate",
                        TERMINATION);
    if (json_number(bus, "tx_errors") > 0)
        return conclude(bus, VERDICT_PROBLEM, "no other device acknowledges what is sent",
                        "Check that the other device is on and plugged in, and uses this bit rate.");
    if (degraded)
        return conclude(bus, VERDICT_PROBLEM,
                        "there are errors and no frames: the wrong bit rate, or a wiring fault",
                        "Try the other device's bit rate. " TERMINATION);
    return conclude(
        bus, VERDICT_PROBLEM, "the link is up, but nothing is heard",
        "Check the battery's supply, the cable's pins and the bit rate; not every adapter counts errors. "
        "Some batteries need keep_alive = yes, and a gateway needs its module counts.");
}

struct diagnosis diagnose_bus(const cJSON *bus, bool traffic, enum host host)
{
    const char *state = json_text(bus, "state");
    const bool degraded = *state && strcmp(state, "error-active") != 0;

    if (!json_is_true(bus, "up"))
        return from_report("bus", bus, host);
    if (!traffic)
        return diagnose_silence(bus, degraded);
    if (degraded || json_number(bus, "rx_errors") > 0 || json_number(bus, "tx_errors") > 0)
        return conclude(
            bus, degraded ? VERDICT_PROBLEM : VERDICT_WARNING,
            "frames arrive, but some are damaged: probably missing termination",
            TERMINATION
            " If it does, look for a long stub, a missing ground, or one device at another rate.");
    if (json_number(bus, "bus_off") > 0)
        return conclude(bus, VERDICT_WARNING, "frames arrive now, but it has been bus-off", TERMINATION);
    return conclude(bus, VERDICT_OK, "frames arrive", NULL);
}
