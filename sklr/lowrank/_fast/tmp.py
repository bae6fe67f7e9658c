P=dict(mean=2,c=.7,cm=(1,4),keep=.7,cw=1)
