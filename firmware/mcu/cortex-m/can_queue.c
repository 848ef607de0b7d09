#include "firmware/mcu/cortex-m/can_queue.h"

static void drop_oldest(struct can_queue *queue)
{
    queue->first = (uint8_t)((queue->first + 1U) % HAL_CAN_QUEUE);
    queue->count--;
}

bool can_queue_put(struct can_queue *queue, const struct can_msg *msg)
{
    const bool had_room = queue->count < HAL_CAN_QUEUE;

    if (!had_room)
        drop_oldest(queue);
    queue->frames[((unsigned)queue->first + queue->count++) % HAL_CAN_QUEUE] = *msg;
    return had_room;
}

bool can_queue_take(struct can_queue *queue, struct can_msg *ret_msg)
{
    if (queue->count == 0)
        return false;
    *ret_msg = queue->frames[queue->first];
    drop_oldest(queue);
    return true;
}
