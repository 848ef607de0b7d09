#include "daemon/commissioning/diagnosis.h"

#include <stdio.h>
#include <string.h>

#include "common/number.h"
#include "daemon/json_member.h"

#define TERMINATION                                                                                          \
    "With everything off, CAN high to CAN low must measure 60 ohms: one 120 ohm resistor at each end."

/* By the words in which the daemon reports. The first that fits is taken. */
static const struct {
    const char *subject, *words, *remedy;
} remedies[] = {
    /* clang-format off */
    { "bus", "link is down", "Set bitrate in the pack's section, or run: ip link set INTERFACE up type can bitrate 500000" },
    { "bus", "no such interface", "\"ip link show type can\" lists those there are. A Raspberry Pi's CAN hat needs its "
                                  "dtoverlay line in config.txt; dmesg tells whether its chip was found." },
    { "bus", "no SocketCAN", "Run \"modprobe can_raw\", or use a kernel that has CAN." },
    { "bus", "nothing listens", "Start the program that offers this socket, such as packgate-sim --listen." },
    { "bus", "", "Check interface in the pack's section." },
    { "mqtt", "not authorised", "The broker refuses this login. Give [mqtt] the username and password of one of its "
                                "users. Mosquitto 2 takes no anonymous client from the network by default." },
    { "mqtt", "Connection refused", "Nothing listens at that host and port. Start the broker. Mosquitto 2 listens only on "
                                    "loopback until its configuration has a listener line." },
    { "mqtt", "", "Check host, port, tls and ca_file in [mqtt], and read the broker's log." },
    { "dbus", "policy", "Copy packgate.conf to /etc/dbus-1/system.d/, run \"systemctl reload dbus\", and run the "
                        "daemon as packgate or root." },
    { "dbus", "another program", "Stop the other packgated, or rename the pack." },
    { "dbus", "", "Check bus in [dbus]. Only Venus OS needs that section." },
    { "settings", "refused", "The controller keeps the settings that it had. Correct the key in the ini file and run "
                             "\"packgatectl reload\". Some keys change only after \"packgatectl stop\"." },
    { "settings", "", "Check the controller's supply. A battery without a packgate controller takes no [settings] section." },
    { "gateway", "", "Check the module counts in the pack's section, and the wiring of the gateway's ports." },
    { "web", "", "Change listen in [web]." },
    /* clang-format on */
};

static struct diagnosis from_report(const char *subject, const cJSON *report)
{
    const bool up = json_is_true(report, "up");
    const char *detail = json_text(report, "detail"), *retry = strstr(detail, "; trying every second");
    struct diagnosis found = { up ? VERDICT_OK : VERDICT_PROBLEM, "", NULL };

    snprintf(found.text, sizeof found.text, "%.*s", (int)(retry ? (size_t)(retry - detail) : strlen(detail)),
             detail);
    for (size_t i = 0; !up && !found.remedy && i < ARRAY_SIZE(remedies); i++)
        if (strcmp(subject, remedies[i].subject) == 0 && strstr(detail, remedies[i].words))
            found.remedy = remedies[i].remedy;
    return found;
}

struct diagnosis diagnose_link(const cJSON *link)
{
    return from_report(link->string, link);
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

struct diagnosis diagnose_bus(const cJSON *bus, bool traffic)
{
    const char *state = json_text(bus, "state");
    const bool degraded = *state && strcmp(state, "error-active") != 0;

    if (!json_is_true(bus, "up"))
        return from_report("bus", bus);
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
