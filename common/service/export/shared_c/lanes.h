/* Copies of a network's state that are restarted in turn, so that none runs for longer than the
 * sequences that it was trained on. The oldest gives the estimate. */
typedef struct {
    float state[SOC_LANES][SOC_LANE_SIZE];
    int oldest, since_restart;
} soc_lanes;
