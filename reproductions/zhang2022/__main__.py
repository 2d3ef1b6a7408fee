from common.experiment.command import paper_main

if __name__ == "__main__":
    paper_main("reproductions.zhang2022")
