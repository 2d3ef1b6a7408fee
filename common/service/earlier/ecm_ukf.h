typedef soc_ukf soc_method;
