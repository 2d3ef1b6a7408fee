typedef soc_lanes soc_method;
